/* Uses jemalloc's own interface: by direct calls, through a pointer in data, and through dlsym. */
#include <dlfcn.h>

#include "tests/programs/hazards/hazard.h"

enum { ALIGN_64 = 6, ZERO = 0x40 };

void *mallocx(size_t size, int flags);
void *rallocx(void *block, size_t size, int flags);
size_t xallocx(void *block, size_t size, size_t extra, int flags);
void dallocx(void *block, int flags);
void sdallocx(void *block, size_t size, int flags);

static void *(*volatile in_data)(size_t, int) = mallocx;

int main(void)
{
    free(mallocx(3001, 0));
    dallocx(mallocx(3002, ZERO), 0);
    void *block = rallocx(mallocx(3003, ALIGN_64), 3004, ALIGN_64);
    CHECK(xallocx(block, 3005, 0, 0) >= 3005);
    CHECK(xallocx(block, 1 << 20, 0, 0) < 1 << 20);
    dallocx(block, 0);
    sdallocx(malloc(3006), 3006, 0);
    free(in_data(3007, 0));
    void *(*found)(size_t, int);
    *(void **)&found = dlsym(RTLD_DEFAULT, "mallocx");
    free(found(3008, 0));
    return 0;
}
