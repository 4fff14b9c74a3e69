/* Busy threads take turns every few calls, and waking a sleeper costs as much as a hundred calls. Spinning is
 * far cheaper, but only while both threads have a processor: so a waiter backs off when it spins in vain. */
#include "tools/analysis/allocators/baton.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { AWAITED, SLEPT_ON, GIVEN };
enum { SPINS = 20000, LONGEST_REST_LOG2 = 8 };

void ht_baton_give(ht_baton *baton)
{
    if (atomic_exchange(&baton->state, GIVEN) == SLEPT_ON)
        syscall(SYS_futex, &baton->state, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
}

static void spin(ht_baton *baton)
{
    if (baton->rest) {
        baton->rest--;
        return;
    }
    for (unsigned i = 0; i < SPINS; i++) {
        if (atomic_load_explicit(&baton->state, memory_order_relaxed) == GIVEN) {
            baton->vain_spins = 0;
            return;
        }
    }
    baton->rest = (1U << baton->vain_spins) - 1;
    baton->vain_spins += baton->vain_spins < LONGEST_REST_LOG2;
}

void ht_baton_await(ht_baton *baton, bool soon)
{
    if (soon)
        spin(baton);
    uint32_t expected = AWAITED;
    if (atomic_compare_exchange_strong(&baton->state, &expected, SLEPT_ON))
        while (atomic_load(&baton->state) != GIVEN)
            syscall(SYS_futex, &baton->state, FUTEX_WAIT_PRIVATE, SLEPT_ON, NULL, NULL, 0);
    atomic_store_explicit(&baton->state, AWAITED, memory_order_relaxed);
}
