/* The malloc family. Each hook forwards to the real allocator and returns what that returned. In a
 * sampled recording most calls take the short way, which is a jump to the allocator. */
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>

#include "preload/hooks/record.h"

HT_INLINE size_t total_size(size_t count, size_t size)
{
    size_t total;
    return __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total;
}

HT_HOOK void *malloc(size_t size)
{
    return ht_sampler_skips_allocation(size) ? ht_real.malloc(size) : ht_record_malloc(size);
}

HT_LONG_WAY void *calloc_recorded(size_t count, size_t size)
{
    ht_record_prepare();
    size_t total = total_size(count, size);
    return ht_returning(
        ht_record_allocation(ht_real.calloc(count, size), HT_CALLOC, total, 0, HT_HOOK_FRAME));
}

HT_HOOK void *calloc(size_t count, size_t size)
{
    return ht_sampler_skips_allocation(total_size(count, size)) ? ht_real.calloc(count, size)
                                                                : calloc_recorded(count, size);
}

HT_LONG_WAY void *realloc_recorded(void *block, size_t size)
{
    ht_record_prepare();
    if (HT_LIKELY(block))
        return ht_returning(
            ht_record_realloc(&(ht_resize_call){.block = block, .size = size}, HT_HOOK_FRAME));
    return ht_returning(
        ht_record_allocation(ht_real.realloc(NULL, size), HT_REALLOC, size, 0, HT_HOOK_FRAME));
}

HT_INLINE void *resize(void *block, size_t size)
{
    return ht_sampler_skips_resize(block, size) ? ht_real.realloc(block, size)
                                                : realloc_recorded(block, size);
}

HT_HOOK void *realloc(void *block, size_t size)
{
    return resize(block, size);
}

/* glibc's is built on realloc, but mimalloc's bypasses it. Every realloc refuses SIZE_MAX with ENOMEM. */
HT_HOOK void *reallocarray(void *block, size_t count, size_t size)
{
    return resize(block, total_size(count, size));
}

HT_HOOK void free(void *block)
{
    if (ht_sampler_skips_free(block))
        ht_real.free(block);
    else
        ht_record_free(block, __builtin_return_address(0));
}

HT_LONG_WAY void *memalign_recorded(size_t alignment, size_t size)
{
    ht_record_prepare();
    return ht_returning(
        ht_record_allocation(ht_real.memalign(alignment, size), HT_MEMALIGN, size, alignment, HT_HOOK_FRAME));
}

HT_HOOK void *memalign(size_t alignment, size_t size)
{
    return ht_sampler_skips_allocation(size) ? ht_real.memalign(alignment, size)
                                             : memalign_recorded(alignment, size);
}

HT_LONG_WAY void *aligned_alloc_recorded(size_t alignment, size_t size)
{
    ht_record_prepare();
    return ht_returning(ht_record_allocation(ht_real.aligned_alloc(alignment, size), HT_MEMALIGN, size,
                                             alignment, HT_HOOK_FRAME));
}

HT_HOOK void *aligned_alloc(size_t alignment, size_t size)
{
    return ht_sampler_skips_allocation(size) ? ht_real.aligned_alloc(alignment, size)
                                             : aligned_alloc_recorded(alignment, size);
}

HT_LONG_WAY int posix_memalign_recorded(void **result, size_t alignment, size_t size)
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

HT_HOOK int posix_memalign(void **result, size_t alignment, size_t size)
{
    return ht_sampler_skips_allocation(size) ? ht_real.posix_memalign(result, alignment, size)
                                             : posix_memalign_recorded(result, alignment, size);
}

HT_LONG_WAY void *valloc_recorded(size_t size)
{
    ht_record_prepare();
    return ht_returning(
        ht_record_allocation(ht_real.valloc(size), HT_MEMALIGN, size, (size_t)getpagesize(), HT_HOOK_FRAME));
}

HT_HOOK void *valloc(size_t size)
{
    return ht_sampler_skips_allocation(size) ? ht_real.valloc(size) : valloc_recorded(size);
}

HT_LONG_WAY void *pvalloc_recorded(size_t size)
{
    ht_record_prepare();
    return ht_returning(
        ht_record_allocation(ht_real.pvalloc(size), HT_MEMALIGN, size, (size_t)getpagesize(), HT_HOOK_FRAME));
}

HT_HOOK void *pvalloc(size_t size)
{
    return ht_sampler_skips_allocation(size) ? ht_real.pvalloc(size) : pvalloc_recorded(size);
}
