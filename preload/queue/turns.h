/* Serving in-process, with no server thread: whoever completes a batch takes the mutex and drains the ring.
 * Every function is thread-safe. */
#ifndef HT_PRELOAD_TURNS_H
#define HT_PRELOAD_TURNS_H

#include "core/server/drain.h"
#include "preload/queue/queue.h"
#include "preload/system/lock.h"

/* The large ring stays small enough for the processor's cache. */
enum { HT_IN_PROCESS_RING_BITS = 13 };

/* How far a request has got by the time ht_queue_push returns. */
typedef enum { HT_PACE_BATCHED, HT_PACE_SERVED, HT_PACE_COMMITTED } ht_pace;

/* Starts as zeroes. */
typedef struct {
    ht_lock mutex; /* guards the drain, and all behind it */
    ht_queue *queue;
    ht_drain *drain;
    _Atomic uint64_t limit; /* the drain's, once its rings are in the queue */
    _Atomic ht_pace pace;
    atomic_bool in_turn;
    ht_eventcount turn_ended; /* for threads that found the ring full, and took no ticket */
} ht_turns;

/* Initialises the queue too. */
void ht_turns_init(ht_turns *turns, ht_queue *queue, ht_drain *drain);

/* Only ever to a stricter one. */
void ht_turns_set_pace(ht_turns *turns, ht_pace pace);

/* Commits all that was pushed before, and from now on each request as it comes. */
void ht_turns_finish(ht_turns *turns);

/* Releases the mutex, and tells the threads what the drain has done under it. */
void ht_turns_unlock(ht_turns *turns);

#endif
