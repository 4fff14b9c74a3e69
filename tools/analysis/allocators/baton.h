/* The right to run, handed from thread to thread. Each thread waits on a baton of its own. */
#ifndef HT_ANALYSIS_ALLOCATORS_BATON_H
#define HT_ANALYSIS_ALLOCATORS_BATON_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* All zeroes is a baton that has not been given. */
typedef struct {
    _Atomic uint32_t state;
    uint32_t vain_spins; /* the waiter's own: how many in a row */
    uint32_t rest;       /* waits left before it spins again */
} ht_baton;

/* What the giver wrote before this, the waiter sees. */
void ht_baton_give(ht_baton *baton);

/* Waits until the baton is given, and takes it. If that is due `soon`, spins for a moment before it sleeps.
 */
void ht_baton_await(ht_baton *baton, bool soon);

#endif
