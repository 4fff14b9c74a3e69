/* The malloc family. Each hook forwards to the real allocator and returns what that returned. */
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>

#include "preload/hooks/record.h"

/* Keeps the hook's frame alive while its stack is captured, by ruling out a tail call. */
HT_INLINE void *returning(void *block)
{
    __asm__ volatile("" : "+r"(block));
    return block;
}

HT_INLINE size_t total_size(size_t count, size_t size)
{
    size_t total;
    return __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total;
}

HT_HOOK void *malloc(size_t size)
{
    ht_record_prepare();
    return returning(ht_record_allocation(ht_real.malloc(size), HT_MALLOC, size, 0, HT_HOOK_FRAME));
}

HT_HOOK void *calloc(size_t count, size_t size)
{
    ht_record_prepare();
    size_t total = total_size(count, size);
    return returning(ht_record_allocation(ht_real.calloc(count, size), HT_CALLOC, total, 0, HT_HOOK_FRAME));
}

HT_INLINE void *resize(void *block, size_t size, const void *hook_frame)
{
    ht_record_prepare();
    if (HT_LIKELY(block && !ht_is_bootstrap(block)))
        return returning(ht_record_realloc(block, size, hook_frame));
    void *fresh = ht_record_allocation(ht_real.realloc(NULL, size), HT_REALLOC, size, 0, hook_frame);
    if (block && fresh)
        memcpy(fresh, block, ht_min(size, ht_bootstrap_size(block)));
    return returning(fresh);
}

HT_HOOK void *realloc(void *block, size_t size)
{
    return resize(block, size, HT_HOOK_FRAME);
}

/* glibc's is built on realloc, but mimalloc's bypasses it. Every realloc refuses SIZE_MAX with ENOMEM. */
HT_HOOK void *reallocarray(void *block, size_t count, size_t size)
{
    return resize(block, total_size(count, size), HT_HOOK_FRAME);
}

HT_HOOK void free(void *block)
{
    if (!block) {
        ht_thread_note_idle();
    } else if (HT_LIKELY(!ht_is_bootstrap(block))) {
        ht_real_ensure();
        ht_record_free(block, __builtin_return_address(0));
        if (HT_LIKELY(ht_real.free))
            ht_real.free(block);
    }
}

HT_HOOK void *memalign(size_t alignment, size_t size)
{
    ht_record_prepare();
    return returning(
        ht_record_allocation(ht_real.memalign(alignment, size), HT_MEMALIGN, size, alignment, HT_HOOK_FRAME));
}

HT_HOOK void *aligned_alloc(size_t alignment, size_t size)
{
    ht_record_prepare();
    return returning(ht_record_allocation(ht_real.aligned_alloc(alignment, size), HT_MEMALIGN, size,
                                          alignment, HT_HOOK_FRAME));
}

HT_HOOK int posix_memalign(void **result, size_t alignment, size_t size)
{
    ht_record_prepare();
    void *block = *result;
    int failure = ht_real.posix_memalign(&block, alignment, size);
    void *kept = ht_record_allocation(failure ? NULL : block, HT_MEMALIGN, size, alignment, HT_HOOK_FRAME);
    if (!failure && kept != block)
        return ENOMEM;
    *result = block;
    return failure;
}

HT_HOOK void *valloc(size_t size)
{
    ht_record_prepare();
    return returning(
        ht_record_allocation(ht_real.valloc(size), HT_MEMALIGN, size, (size_t)getpagesize(), HT_HOOK_FRAME));
}

HT_HOOK void *pvalloc(size_t size)
{
    ht_record_prepare();
    return returning(
        ht_record_allocation(ht_real.pvalloc(size), HT_MEMALIGN, size, (size_t)getpagesize(), HT_HOOK_FRAME));
}
