#include "preload/hooks/malloc_conflicts.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>

#include "preload/hooks/record.h"
#include "preload/stacks/loader.h"
#include "preload/system/image.h"

/* A malloc that is not ours may still be a wrapper that calls ours, and only a call can tell. */
static bool reaches_our_hook(void *(*allocate)(size_t))
{
    ht_object ours;
    if (ht_loader_find((uintptr_t)ht_malloc_conflicts_check, &ours) &&
        ht_address_range_has(ours.extent, (uintptr_t)allocate))
        return true;
    volatile ht_thread_state *thread = &ht_this_thread;
    thread->ours = true;
    thread->last_allocated = 1; /* which every allocating hook clears */
    void *volatile block = allocate(1);
    bool reached = thread->last_allocated != 1;
    free(block);
    thread->last_allocated = 0;
    thread->ours = false;
    return reached;
}

void ht_malloc_conflicts_check(void)
{
    int saved_errno = errno;
    void *(*volatile allocate)(size_t) = malloc;
    Dl_info owner;
    if (ht_image_has_sanitizer())
        ht_lifecycle_refuse(ht_image_program(),
                            " is built with a sanitizer, which replaces malloc; trace a plain build");
    else if (!reaches_our_hook(allocate) && dladdr((void *)(uintptr_t)allocate, &owner))
        ht_lifecycle_refuse(owner.dli_fname,
                            " defines malloc ahead of heaptrace; to trace it, put that allocator in a "
                            "shared library that is loaded after libheaptrace.so");
    errno = saved_errno;
}
