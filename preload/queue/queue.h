/* The threads' end of the rings (core/server/ring.h). Who serves them is up to the consumer: the threads
 * themselves in turn, or the collector. Every function is thread-safe and keeps errno. */
#ifndef HT_PRELOAD_QUEUE_H
#define HT_PRELOAD_QUEUE_H

#include <stdalign.h>

#include "core/server/ring.h"
#include "preload/system/kernel.h"

typedef struct {
    /* The ring seems full, and the thread has no ticket yet. It may wait here. */
    void (*await_admission)(void *context);
    /* Returns once the ticket has a slot and its ring is in the queue. False if the queue has stopped. */
    bool (*await_room)(void *context, uint64_t ticket);
    /* The ticket's request, now sealed, ended a batch or came at `due_ms` or later. */
    void (*announce)(void *context, uint64_t ticket, uint64_t time_ms);
    void *context;
} ht_queue_consumer;

/* Cache lines: one that every call writes, then what every call reads, then the rest. */
typedef struct { /* NOLINT(clang-analyzer-optin.performance.Padding) */
    alignas(64) _Atomic uint64_t next_ticket;

    /* At most the server's limit; 0 while the ring is full, or tickets need further checks. */
    alignas(64) _Atomic uint64_t fast_limit;
    _Atomic uint64_t due_ms;
    atomic_bool stopped;
    ht_ring rings[2];

    atomic_uint abandoned; /* tickets whose threads left by longjmp, and that have not been passed over */
    ht_ring_progress *progress;
    ht_queue_consumer consumer;
} ht_queue;

/* The queue's memory starts as zeroes. */
void ht_queue_init(ht_queue *queue, ht_slot *small_ring, ht_ring_progress *progress,
                   ht_queue_consumer consumer);

/* For the consumer: opens the fast path to the tickets below a limit of the server's, whose rings are in the
 * queue. */
void ht_queue_admit(ht_queue *queue, uint64_t limit);

/* For the consumer: the next slot has not been ready for this many rounds of ht_pause. Returns whether it is
 * time to pass over it. */
bool ht_queue_gives_up(ht_queue *queue, unsigned rounds);

/* From now on requests are dropped. */
void ht_queue_stop(ht_queue *queue);

/* A thread has left ht_queue_push by longjmp, and tells so itself. */
void ht_queue_note_abandoned(ht_queue *queue);

/* The slow parts of ht_queue_push. A copy of the request lets the fast part keep it in registers. */
void ht_queue_push_slowly(ht_queue *queue, ht_request request, bool has_ticket, uint64_t ticket);
void ht_queue_announce(ht_queue *queue, uint64_t ticket, uint64_t time_ms);

HT_INLINE void ht_queue_fill(const ht_ring *ring, const ht_request *request, uint64_t ticket)
{
    enum { SLOTS_AHEAD = 16 };
    ht_slot *slot = ht_ring_slot(ring, ticket);
    /* Member by member, since wider loads would wait for the stores that have just made the request. */
    slot->request.time_and_kind = request->time_and_kind;
    slot->request.size = request->size;
    slot->request.address = request->address;
    slot->request.extra = request->extra;
    slot->request.thread = request->thread;
    slot->request.stack = request->stack;
    atomic_store_explicit(&slot->seal, ht_seal(request, ht_lap(ticket, ring->bits)), memory_order_release);
    /* The server has read these slots. Taking a line back now saves a later call from waiting. */
    ht_prefetch_to_write(slot + SLOTS_AHEAD);
}

HT_INLINE void ht_queue_announce_if_due(ht_queue *queue, const ht_ring *ring, uint64_t ticket,
                                        uint64_t time_ms)
{
    if (HT_UNLIKELY(((ticket + 1) & ring->batch_mask) == 0 ||
                    time_ms >= atomic_load_explicit(&queue->due_ms, memory_order_relaxed)))
        ht_queue_announce(queue, ticket, time_ms);
}

/* Once this returns, the request survives the process. It waits if the ring is full. */
HT_INLINE void ht_queue_push(ht_queue *queue, const ht_request *request)
{
    uint64_t limit = atomic_load_explicit(&queue->fast_limit, memory_order_acquire);
    uint64_t ticket;
    /* A lone thread saves the locked instruction. It takes its ticket last, so longjmp leaves no gap. */
    bool alone = HT_SINGLE_THREADED;
    if (alone || HT_UNLIKELY(!limit))
        ticket = atomic_load_explicit(&queue->next_ticket, memory_order_relaxed);
    else
        ticket = atomic_fetch_add(&queue->next_ticket, 1);
    if (HT_UNLIKELY(ticket >= limit)) {
        ht_queue_push_slowly(queue, *request, !alone && limit, ticket);
        return;
    }
    const ht_ring *ring = HT_LIKELY(ticket >= HT_LARGE_RING_TICKET) ? &queue->rings[1] : &queue->rings[0];
    ht_queue_fill(ring, request, ticket);
    if (alone)
        atomic_store_explicit(&queue->next_ticket, ticket + 1, memory_order_release);
    ht_queue_announce_if_due(queue, ring, ticket, ht_request_time(request));
}

#endif
