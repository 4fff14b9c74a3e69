/* Makes and frees blocks through each function of doors-allocator.c. */
#include <dlfcn.h>
#include <limits.h>

#include "tests/programs/hazards/hazard.h"

void free_sized(void *block, size_t size);
void free_aligned_sized(void *block, size_t alignment, size_t size);

int main(void)
{
    static char text[4000], path[PATH_MAX];
    memset(text, 'x', 3000);
    free(strdup(text));
    memset(text, 'x', 3500);
    free(strndup(text, 3001));
    free(realpath("/", NULL));
    CHECK(realpath("/", path) == path);
    free_sized(malloc(3003), 3003);
    free_aligned_sized(aligned_alloc(64, 3008), 64, 3008);
    void (*found)(void *, size_t);
    *(void **)&found = dlsym(RTLD_DEFAULT, "free_sized");
    CHECK(found == free_sized);
    found(malloc(3004), 3004);
    return 0;
}
