/* Calls each C allocation function once, each with a size of its own. */
#include <malloc.h>

#include "tests/programs/hazards/hazard.h"

static void release(void *block, uintptr_t alignment)
{
    CHECK(block && (uintptr_t)block % alignment == 0);
    free(block);
}

int main(void)
{
    uintptr_t page = (uintptr_t)getpagesize();
    void *block;
    release(malloc(3001), 8);
    release(calloc(2, 1501), 8);
    release(realloc(NULL, 3003), 8);
    release(memalign(32, 3004), 32);
    CHECK(posix_memalign(&block, 128, 3005) == 0);
    release(block, 128);
    release(aligned_alloc(64, 3008), 64);
    release(valloc(3009), page);
#ifndef WITHOUT_PVALLOC /* which jemalloc lacks */
    release(pvalloc(3010), page);
#endif
    release(reallocarray(reallocarray(NULL, 3, 1004), 2, 1507), 8);
    char text[3015] = "";
    release(strdup(memset(text, 'x', sizeof text - 1)), 8);
    free(NULL);
    return 0;
}
