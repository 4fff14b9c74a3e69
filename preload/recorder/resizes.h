/* Keeps the trace a true history while threads reuse each other's addresses.
 *
 * An allocation takes its ticket after the real call, and a free before it. realloc is both: it takes its
 * ticket after, but by then another thread may have been given its old address. So it claims that
 * address first, and whoever is given a claimed address waits the few instructions until realloc has
 * its ticket. */
#ifndef HT_PRELOAD_RESIZES_H
#define HT_PRELOAD_RESIZES_H

#include <stdatomic.h>

#include "core/base/macros.h"

enum { HT_CLAIM_BITS = 10 };

extern _Atomic uint64_t ht_resize_claims[1 << HT_CLAIM_BITS] __attribute__((visibility("hidden")));

static inline _Atomic uint64_t *ht_resize_claim_of(uint64_t address)
{
    return &ht_resize_claims[(address * HT_GOLDEN) >> (64 - HT_CLAIM_BITS)];
}

static inline int ht_resize_claimed(uint64_t address)
{
    return atomic_load_explicit(ht_resize_claim_of(address), memory_order_acquire) == address;
}

/* Waits are bounded: a claim whose thread never comes back is broken. `address` is not 0. */
void ht_resize_claim(uint64_t address);
void ht_resize_release(uint64_t address);
void ht_resize_await(uint64_t address);

/* For a forked child. */
void ht_resizes_forget(void);

#endif
