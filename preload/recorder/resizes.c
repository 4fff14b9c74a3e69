#include "preload/recorder/resizes.h"

#include "preload/system/kernel.h"

_Atomic uint64_t ht_resize_claims[1 << HT_CLAIM_BITS];

/* Lets a process that never had a second thread fork without touching the table. */
static atomic_bool ever_claimed;

void ht_resize_claim(uint64_t address)
{
    if (!atomic_load_explicit(&ever_claimed, memory_order_relaxed))
        ever_claimed = true;
    for (uint64_t other = 0; !atomic_compare_exchange_strong(ht_resize_claim_of(address), &other, address);
         other = 0)
        ht_resize_await(other);
}

void ht_resize_release(uint64_t address)
{
    atomic_compare_exchange_strong(ht_resize_claim_of(address), &address, 0);
}

void ht_resize_await(uint64_t address)
{
    for (unsigned round = 0; ht_resize_claimed(address); round++) {
        if (round == HT_FULL_PATIENCE)
            ht_resize_release(address);
        ht_pause(round);
    }
}

void ht_resizes_forget(void)
{
    for (size_t i = 0; ever_claimed && i < HT_COUNT(ht_resize_claims); i++)
        atomic_store_explicit(&ht_resize_claims[i], 0, memory_order_relaxed);
}
