/* The time as the allocator under test sees it. jemalloc and mimalloc give pages back once enough of it has
 * passed, so a replay shows them the trace's time: an hour's pause costs nothing, and a slow replay gives
 * them no more time than the program did.
 *
 * For that the tool defines clock_gettime. Outside a replay it only forwards. */
#ifndef HT_ANALYSIS_ALLOCATORS_CLOCK_H
#define HT_ANALYSIS_ALLOCATORS_CLOCK_H

#include <stdint.h>

/* The true monotonic time. */
uint64_t ht_replay_clock_real_ns(void);

/* From now on the clocks move only by ht_replay_clock_advance. */
void ht_replay_clock_hold(void);

/* Lets them run on from where they stand, for an allocator whose own threads sleep in the kernel. */
void ht_replay_clock_release(void);

/* Moves a held clock. Otherwise sleeps until that long after the last call, but no longer than the
 * allocators' default timers take. */
void ht_replay_clock_advance(uint64_t milliseconds);

#endif
