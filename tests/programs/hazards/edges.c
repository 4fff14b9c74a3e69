/* Prints what odd requests return, and what they leave in errno. */
#include <errno.h>
#include <malloc.h>

#include "tests/programs/hazards/hazard.h"

enum { UNTOUCHED = 1234 };

static void show(const char *call, void *block)
{
    int left = errno;
    printf("%s: %s, errno %d, usable %zu\n", call, block ? "block" : "null", left, malloc_usable_size(block));
    errno = UNTOUCHED;
    free(block);
    CHECK(errno == UNTOUCHED);
}

#define SHOW(call) (errno = UNTOUCHED, show(#call, call))

static void show_posix_memalign(size_t alignment, size_t size)
{
    void *block = &block;
    errno = UNTOUCHED;
    int result = posix_memalign(&block, alignment, size);
    printf("posix_memalign: %d, errno %d, pointer %s\n", result, errno, block == &block ? "kept" : "set");
    if (result == 0)
        free(block);
}

int main(int argc, char **argv)
{
    (void)argv;
    size_t none = (size_t)argc - 1; /* hidden from the compiler, which would warn */
    size_t most = SIZE_MAX - none;
    SHOW(malloc(none));
    SHOW(calloc(none, 8));
    SHOW(realloc(NULL, none));
    SHOW(realloc(malloc(3001), none)); /* NOLINT(clang-analyzer-unix.Malloc): this frees it */
    SHOW(malloc(most));
    SHOW(calloc(most / 2, 4));
    SHOW(reallocarray(NULL, most / 2 + 2, 2));
    SHOW(valloc(most));
    SHOW(pvalloc(most));
    SHOW(memalign(most, 8));
    SHOW(memalign(24 + none, 3003));
    SHOW(memalign(none, 3003));
    show_posix_memalign(24, 8);
    show_posix_memalign(64, most);
    show_posix_memalign(64, none);

    void *kept = malloc(3002);
    SHOW(realloc(kept, most));
    free(kept); /* NOLINT(clang-analyzer-unix.Malloc): the realloc failed */

    errno = UNTOUCHED;
    plant(3004, 4L * MANY);
    CHECK(errno == UNTOUCHED);
    return 0;
}
