/* The server's end of the rings: takes requests out in ticket order, and frees their slots once what they
 * said is safe in the file. Whatever the slots hold, it reads and writes within them and does bounded work.
 * Not thread-safe. */
#ifndef HT_SERVER_DRAIN_H
#define HT_SERVER_DRAIN_H

#include "core/server/ring.h"
#include "core/trace/format.h"

/* Where the requests go. A cause other than HT_NOT_STOPPED stops the drain for good. */
typedef struct {
    /* Serves up to `*count` slots, as far as they are sealed for `lap`, and stores how many that was. At most
     * HT_BATCH_MAX come between two commits. */
    ht_stop (*serve)(void *context, const ht_slot *slots, size_t *count, uint32_t lap);
    /* Makes all that has been served outlast its slots. */
    ht_stop (*commit)(void *context, uint64_t end_ticket);
    /* Makes the large ring, whose first ticket is HT_LARGE_RING_TICKET. */
    ht_stop (*add_ring)(void *context, ht_ring *ring);
    /* A ticket's holder never came back, and was passed over. */
    void (*skipped)(void *context);
    /* Called once. */
    void (*stopped)(void *context, ht_stop cause);
    void *context;
} ht_drain_sink;

/* It keeps its own copy of all that it tells the threads, since they can overwrite that. */
typedef struct {
    ht_ring rings[2];
    uint64_t limit;
    uint64_t served;
    uint64_t committed;
    uint32_t retired_count;
    bool stopped;
    ht_ring_progress *progress;
    ht_drain_sink sink;
} ht_drain;

void ht_drain_init(ht_drain *drain, ht_slot *small_ring, ht_ring_progress *progress, ht_drain_sink sink);

/* Whether the last slot of the current batch has been filled. */
bool ht_drain_batch_is_due(const ht_drain *drain);

/* Serves what is ready of the current batch. If that was all of it, commits it and returns true. */
bool ht_drain_batch(ht_drain *drain);

/* Commits what has been served, and raises the limit. It wakes nobody. */
void ht_drain_commit(ht_drain *drain);

/* Gives up on the next slot, whose holder has not come back, and commits. */
void ht_drain_skip(ht_drain *drain);

/* For a process that is gone: serves and commits all that it left. A slot that it never sealed is a call that
 * had not returned. */
void ht_drain_rest(ht_drain *drain);

void ht_drain_stop(ht_drain *drain, ht_stop cause);

#endif
