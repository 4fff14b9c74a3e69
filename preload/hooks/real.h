/* The allocator that the program would have used: the next definitions after ours. */
#ifndef HT_PRELOAD_REAL_H
#define HT_PRELOAD_REAL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "core/base/macros.h"

typedef struct {
    void *(*malloc)(size_t size);
    void *(*calloc)(size_t count, size_t size);
    void *(*realloc)(void *block, size_t size);
    void (*free)(void *block);
    void *(*memalign)(size_t alignment, size_t size);
    int (*posix_memalign)(void **block, size_t alignment, size_t size);
    void *(*aligned_alloc)(size_t alignment, size_t size);
    void *(*valloc)(size_t size);
    void *(*pvalloc)(size_t size);
    bool found;
} ht_allocator;

/* While dlsym is looking for the real functions, malloc and calloc serve it from a small static buffer. */
extern ht_allocator ht_real __attribute__((visibility("hidden")));

enum { HT_BOOTSTRAP_SIZE = 64 << 10 };
extern char ht_bootstrap[HT_BOOTSTRAP_SIZE] __attribute__((visibility("hidden")));

static inline bool ht_is_bootstrap(const void *block)
{
    return (uintptr_t)block - (uintptr_t)ht_bootstrap < HT_BOOTSTRAP_SIZE;
}

size_t ht_bootstrap_size(const void *block);

/* Keeps errno, and leaves no dlerror. */
void ht_real_find(void);

/* Every hook starts with this: it may be the first of our code to run. */
HT_INLINE void ht_real_ensure(void)
{
    if (HT_UNLIKELY(!ht_real.found))
        ht_real_find();
}

typedef void ht_function(void);

/* dlsym, for a function. */
ht_function *ht_real_look_up(void *handle, const char *name);

#endif
