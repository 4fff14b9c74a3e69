/* Lets threads sleep until something has happened. All zeroes is ready. It has no cancellation point and
 * keeps errno. A sleeper that a signal handler takes away by longjmp harms nobody. */
#ifndef HT_PRELOAD_EVENTCOUNT_H
#define HT_PRELOAD_EVENTCOUNT_H

#include <stdatomic.h>
#include <stdint.h>

typedef struct {
    _Atomic uint32_t signals;
    atomic_bool awaited;
} ht_eventcount;

/* Read the count, then test what you wait for, then wait. */
static inline uint32_t ht_eventcount_read(const ht_eventcount *eventcount)
{
    return eventcount->signals;
}

/* Returns once it has been signalled since `seen`, or sooner: after 20 ms at the latest. */
void ht_eventcount_wait(ht_eventcount *eventcount, uint32_t seen);

void ht_eventcount_signal(ht_eventcount *eventcount);

#endif
