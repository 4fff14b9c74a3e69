#include "preload/hooks/real.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdalign.h>

#include "preload/hooks/operators.h"
#include "preload/recorder/thread.h"

enum { BOOTSTRAP_HEADER = 16 };

alignas(BOOTSTRAP_HEADER) char ht_bootstrap[HT_BOOTSTRAP_SIZE];

/* Only one thread exists, since making another allocates. Blocks are never reused, so they are zero. */
static void *bootstrap_malloc(size_t size)
{
    static size_t used;
    if (size >= HT_BOOTSTRAP_SIZE || used + BOOTSTRAP_HEADER + size >= HT_BOOTSTRAP_SIZE) {
        errno = ENOMEM;
        return NULL;
    }
    char *header = memcpy(ht_bootstrap + used, &size, sizeof size);
    used += BOOTSTRAP_HEADER + ht_round_up(size, BOOTSTRAP_HEADER);
    return header + BOOTSTRAP_HEADER;
}

static void *bootstrap_calloc(size_t count, size_t size)
{
    size_t total;
    return bootstrap_malloc(__builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total);
}

/* realloc of a bootstrap block is the hook's business, so this one only ever gets NULL. */
static void *bootstrap_realloc(void *block, size_t size)
{
    return block ? NULL : bootstrap_malloc(size);
}

size_t ht_bootstrap_size(const void *block)
{
    size_t size;
    memcpy(&size, (const char *)block - BOOTSTRAP_HEADER, sizeof size);
    return size;
}

ht_allocator ht_real = {.malloc = bootstrap_malloc, .calloc = bootstrap_calloc, .realloc = bootstrap_realloc};

ht_function *ht_real_look_up(void *handle, const char *name)
{
    void *address = dlsym(handle, name);
    ht_function *function;
    memcpy(&function, &address, sizeof function);
    return function;
}

#define LOOK_UP(name) (__typeof__(ht_real.name))ht_real_look_up(RTLD_NEXT, #name)

void ht_real_find(void)
{
    if (ht_this_thread.ours)
        return;
    int saved_errno = errno;
    ht_this_thread.ours = true;
    /* First, since these may fail: the look-ups that follow clear the error. */
    ht_operators_find();
    ht_clock_find();
    ht_real.free = LOOK_UP(free);
    ht_real.memalign = LOOK_UP(memalign);
    ht_real.posix_memalign = LOOK_UP(posix_memalign);
    ht_real.aligned_alloc = LOOK_UP(aligned_alloc);
    ht_real.valloc = LOOK_UP(valloc);
    ht_real.pvalloc = LOOK_UP(pvalloc);
    ht_allocator real = ht_real;
    real.malloc = LOOK_UP(malloc);
    real.calloc = LOOK_UP(calloc);
    real.realloc = LOOK_UP(realloc);
    real.found = true;
    ht_real = real;
    ht_this_thread.ours = false;
    errno = saved_errno;
}
