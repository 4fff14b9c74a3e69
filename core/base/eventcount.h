/* Lets threads sleep until something has happened, also across processes that share its memory. All zeroes is
 * ready. It has no cancellation point and keeps errno. A sleeper that dies, or that a signal handler takes
 * away by longjmp, harms nobody. */
#ifndef HT_BASE_EVENTCOUNT_H
#define HT_BASE_EVENTCOUNT_H

#include <stdatomic.h>
#include <stdint.h>

typedef struct {
    _Atomic uint32_t signals;
    _Atomic uint32_t awaited;
} ht_eventcount;

/* Read the count, then test what you wait for, then wait. */
static inline uint32_t ht_eventcount_read(const ht_eventcount *eventcount)
{
    return eventcount->signals;
}

/* Returns once it has been signalled since `seen`, or after `most_us` microseconds, or sooner. */
void ht_eventcount_wait(ht_eventcount *eventcount, uint32_t seen, uint64_t most_us);

/* Makes a system call only if someone sleeps. */
void ht_eventcount_signal(ht_eventcount *eventcount);

#endif
