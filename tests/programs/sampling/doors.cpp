// Allocates 20,000 blocks of 256 bytes in each way, from a function of its own, and frees them all.
#include <cstdlib>
#include <cstring>
#include <initializer_list>
#include <malloc.h>
#include <new>

enum { COUNT = 20000, SIZE = 256, ALIGNMENT = 64 };

extern "C" {
void *mallocx(size_t size, int flags) __attribute__((weak));
void sdallocx(void *block, size_t size, int flags) __attribute__((weak));
}

static char text[SIZE];

// clang-format off
static void by_malloc() { free(malloc(SIZE)); }
static void by_calloc() { free(calloc(SIZE / 8, 8)); }
static void by_realloc_of_null() { free(realloc(nullptr, SIZE)); }
static void by_memalign() { free(memalign(ALIGNMENT, SIZE)); }
static void by_aligned_alloc() { free(aligned_alloc(ALIGNMENT, SIZE)); }
static void by_posix_memalign() { void *block; if (posix_memalign(&block, ALIGNMENT, SIZE) == 0) free(block); }
static void by_strdup() { free(strdup(text)); }
static void by_new() { operator delete(operator new(SIZE), SIZE); }
static void by_new_array() { operator delete[](operator new[](SIZE, std::nothrow)); }
static void by_aligned_new() { std::align_val_t to{ALIGNMENT}; operator delete(operator new(SIZE, to), to); }
static void *by_realloc(void *block) { return realloc(block, SIZE); }
static void *before_realloc() { return malloc(SIZE); }
static void by_mallocx() { mallocx ? sdallocx(mallocx(SIZE, 0), SIZE, 0) : free(malloc(SIZE)); }
// clang-format on

int main()
{
    memset(text, 'x', SIZE - 1);
    for (int i = 0; i < COUNT; i++) {
        for (auto way : {by_malloc, by_calloc, by_realloc_of_null, by_memalign, by_aligned_alloc,
                         by_posix_memalign, by_strdup, by_new, by_new_array, by_aligned_new, by_mallocx})
            way();
        free(by_realloc(before_realloc()));
    }
}
