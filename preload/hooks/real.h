/* The functions that the program would have used: the next definitions after ours. */
#ifndef HT_PRELOAD_REAL_H
#define HT_PRELOAD_REAL_H

#include <pthread.h>

#include "core/base/macros.h"
#include "preload/hooks/dynamic.h"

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
    char *(*strdup)(const char *string);
    char *(*strndup)(const char *string, size_t most);
    char *(*realpath)(const char *path, char *resolved);
    ht_function *dlopen;
    ht_function *dlmopen;
    void (*_exit)(int status);
    int (*prctl)(int option, ...);
    int (*pthread_setname_np)(pthread_t thread, const char *name);
    /* The object that defines malloc, unless that is the C library. Its other functions may bypass malloc. */
    const struct link_map *replacement;
    bool has_own_strings; /* it defines strdup or strndup */
    bool has_own_realpath;
    bool found;
} ht_real_functions;

extern ht_real_functions ht_real __attribute__((visibility("hidden")));

/* Keeps errno. */
void ht_real_find(void);

/* Every hook starts with this: it may be the first of our code to run. */
HT_INLINE void ht_real_ensure(void)
{
    if (HT_UNLIKELY(!ht_real.found))
        ht_real_find();
}

#endif
