/* Chooses the blocks that a sampled recording keeps, and lets the calls on all others go straight to the
 * allocator. Each thread counts bytes down from an exponential draw, so a block of Z bytes is chosen with the
 * chance 1 - exp(-Z / sample_bytes), whatever came before it.
 *
 * Nothing here takes a lock or uses floating point, whose flags are the program's. All of it keeps errno. */
#ifndef HT_PRELOAD_SAMPLER_H
#define HT_PRELOAD_SAMPLER_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#include "core/base/macros.h"

/* For each new recorder, before it takes calls; 0 makes it exact. It forgets the blocks of the one before,
 * whose tables go with that recorder's pages. No other thread is still inside the earlier recorder. */
void ht_sampler_start(uint64_t sample_bytes);

/* Makes the frees of these addresses reach the recorder, chosen or not, until the next start. */
void ht_sampler_watch(uintptr_t first, uintptr_t last);

/* ---- For any hook, before all else: whether it may forward its call and do nothing more. ---- */

enum { HT_FILTER_SIZE = 1 << 16, HT_FILTER_GRAIN = 16, HT_SAMPLER_PAGE = 4096 };

/* It fills a page, which a fork wipes. So even a child that runs no fork handler goes the long way with its
 * first call, and does not count down its parent's draw. */
typedef struct {
    /* How many chosen blocks have each slot; NULL in an exact recording. */
    _Alignas(HT_SAMPLER_PAGE) _Atomic(_Atomic uint8_t *) filter;
    _Atomic uint64_t epoch; /* each start changes it, which voids every thread's countdown */
} ht_sampler_state;

typedef struct {
    uint64_t open_epoch; /* hooks may count down by themselves while this is the sampler's */
    uint64_t bytes_left; /* a block of this size or more is chosen */
    uint64_t drawn_epoch;
    uint32_t watched_calls;
} ht_countdown;

extern ht_sampler_state ht_sampler __attribute__((visibility("hidden")));
extern _Thread_local ht_countdown ht_this_countdown
    __attribute__((tls_model("initial-exec"), visibility("hidden")));

/* Neighbouring blocks have neighbouring slots, so the filter takes little of the program's cache. */
HT_INLINE size_t ht_filter_slot(uintptr_t address)
{
    return (uint32_t)address / HT_FILTER_GRAIN % HT_FILTER_SIZE;
}

/* For a hook that goes the long way: any hook that its real call enters must do so too. */
HT_INLINE void ht_sampler_close(void)
{
    ht_this_countdown.open_epoch = UINT64_MAX;
}

/* If true, the bytes have been counted. */
HT_INLINE bool ht_sampler_skips_allocation(size_t size)
{
    ht_countdown *countdown = &ht_this_countdown;
    if (HT_UNLIKELY(countdown->open_epoch != atomic_load_explicit(&ht_sampler.epoch, memory_order_relaxed)))
        return false;
    if (HT_UNLIKELY(size >= countdown->bytes_left)) {
        ht_sampler_close();
        return false;
    }
    countdown->bytes_left -= size;
    return true;
}

/* Never true of NULL. */
HT_INLINE bool ht_sampler_skips_free(const void *block)
{
    _Atomic uint8_t *filter = atomic_load_explicit(&ht_sampler.filter, memory_order_relaxed);
    return HT_LIKELY(filter &&
                     !atomic_load_explicit(&filter[ht_filter_slot((uintptr_t)block)], memory_order_relaxed));
}

HT_INLINE bool ht_sampler_skips_resize(const void *block, size_t size)
{
    return (!block || ht_sampler_skips_free(block)) && ht_sampler_skips_allocation(size);
}

/* ---- For a thread that is inside the recorder. ---- */

HT_INLINE bool ht_sampler_is_on(void)
{
    return atomic_load_explicit(&ht_sampler.filter, memory_order_relaxed) != NULL;
}

/* Counts a request's bytes, and tells whether it is chosen. */
bool ht_sampler_choose(size_t size);

/* A real call came back through another hook, so that its bytes would be counted twice. From now on every
 * allocation goes the long way. This may be called outside the recorder. */
void ht_sampler_note_nesting(void);

/* Remembers a chosen block. False if memory has run out. */
bool ht_sampler_keep(uintptr_t address);

/* Forgets a block before it is given back. Returns whether it had been chosen. */
bool ht_sampler_drop(uintptr_t address);

#endif
