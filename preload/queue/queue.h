/* The request queue. A thread takes a ticket, fills that slot of a ring and seals it. Whoever completes a
 * batch takes the mutex and serves the ring in ticket order; there is no server thread.
 *
 * The first ring is small, so that a short-lived process leaves a small file. A large one takes over
 * at a fixed ticket. Every function is thread-safe and keeps errno. */
#ifndef HT_PRELOAD_QUEUE_H
#define HT_PRELOAD_QUEUE_H

#include <stdalign.h>

#include "core/trace/slot.h"
#include "preload/system/eventcount.h"
#include "preload/system/kernel.h"
#include "preload/system/lock.h"

enum {
    HT_SMALL_RING_BITS = 8,
    HT_LARGE_RING_BITS = 13,
    HT_SMALL_RING = 1 << HT_SMALL_RING_BITS,
    HT_LARGE_RING = 1 << HT_LARGE_RING_BITS,
    HT_LARGE_RING_TICKET = 4 * HT_LARGE_RING,
    HT_QUIET_MS = 50, /* a call that comes this long after the last batch ends the next one */
};

/* Called under the mutex. A failure stops the queue for good. */
typedef struct {
    bool (*serve)(void *context, const ht_slot *slots, size_t count);
    /* Makes all that has been served outlast its slots. */
    bool (*commit)(void *context, uint64_t end_ticket);
    ht_slot *(*add_ring)(void *context, uint64_t first_ticket, uint32_t slot_count);
    /* A ticket's holder never came back, and was passed over. `hopeless`: too many have been. */
    bool (*skip)(void *context, bool hopeless);
    void *context;
} ht_queue_server;

/* How far a request has got by the time ht_queue_push returns. */
typedef enum { HT_QUEUE_BATCHED, HT_QUEUE_SERVED, HT_QUEUE_COMMITTED } ht_queue_pace;

/* Three cache lines: one that every call writes, one that every call reads, and the server's. */
typedef struct { /* NOLINT(clang-analyzer-optin.performance.Padding) */
    alignas(64) _Atomic uint64_t next_ticket;

    alignas(64) _Atomic uint64_t
        fast_limit; /* `limit`; 0 while the ring is full, or tickets need further checks */
    _Atomic uint64_t due_ms;
    ht_slot *rings[2];
    atomic_bool stopped;

    alignas(64) ht_lock mutex;
    _Atomic uint64_t limit; /* tickets below this have a slot to fill */
    _Atomic uint64_t served;
    _Atomic uint64_t committed;
    _Atomic ht_queue_pace pace;
    ht_eventcount committed_more; /* for threads that hold a ticket and wait for room */
    ht_eventcount turn_ended;     /* for threads that found the ring full, and took no ticket */
    atomic_bool in_turn;
    atomic_uint abandoned;
    atomic_uint retired_count;
    ht_queue_server server;
    /* A skipped slot is never used again, since its holder may yet come back and write to it. */
    atomic_bool retired[2][HT_LARGE_RING];
} ht_queue;

/* The queue's memory starts as zeroes. */
void ht_queue_init(ht_queue *queue, ht_slot *small_ring, ht_queue_server server);

/* Only ever to a stricter one. */
void ht_queue_set_pace(ht_queue *queue, ht_queue_pace pace);

/* Commits all that was pushed before, and from now on each request as it comes. */
void ht_queue_finish(ht_queue *queue);

/* From now on requests are dropped. */
void ht_queue_stop(ht_queue *queue);

/* A thread has left ht_queue_push by longjmp: wait only briefly for the next slot that is not ready. */
void ht_queue_note_abandoned(ht_queue *queue);

/* The slow parts of ht_queue_push. */
uint64_t ht_queue_await_admission(ht_queue *queue);
void ht_queue_push_slowly(ht_queue *queue, const ht_request *request, uint64_t ticket);
void ht_queue_serve(ht_queue *queue, uint64_t ticket, uint64_t time_ms);

static inline unsigned ht_ring_bits(uint64_t ticket)
{
    return ticket < HT_LARGE_RING_TICKET ? HT_SMALL_RING_BITS : HT_LARGE_RING_BITS;
}

static inline uint64_t ht_ring_mask(uint64_t ticket)
{
    return ticket < HT_LARGE_RING_TICKET ? HT_SMALL_RING - 1 : HT_LARGE_RING - 1;
}

/* A batch is half a ring, so that other threads can fill one half while the other is served. */
static inline uint64_t ht_batch_mask(uint64_t ticket)
{
    return ht_ring_mask(ticket) / 2;
}

HT_INLINE ht_slot *ht_queue_slot(const ht_queue *queue, uint64_t ticket)
{
    return &queue->rings[ticket >= HT_LARGE_RING_TICKET][ticket & ht_ring_mask(ticket)];
}

HT_INLINE void ht_queue_fill(ht_queue *queue, const ht_request *request, uint64_t ticket)
{
    ht_slot *slot = ht_queue_slot(queue, ticket);
    /* Member by member, since wider loads would wait for the stores that have just made the request. */
    slot->request.time_and_kind = request->time_and_kind;
    slot->request.size = request->size;
    slot->request.address = request->address;
    slot->request.extra = request->extra;
    slot->request.thread = request->thread;
    slot->request.stack = request->stack;
    atomic_store_explicit(&slot->seal, ht_seal(request, ht_lap(ticket, ht_ring_bits(ticket))),
                          memory_order_release);
}

HT_INLINE void ht_queue_serve_if_due(ht_queue *queue, uint64_t ticket, uint64_t time_ms)
{
    if (HT_UNLIKELY(((ticket + 1) & ht_batch_mask(ticket)) == 0 ||
                    time_ms >= atomic_load_explicit(&queue->due_ms, memory_order_relaxed)))
        ht_queue_serve(queue, ticket, time_ms);
}

/* Once this returns, the request survives the process. It waits if the ring is full. */
HT_INLINE void ht_queue_push(ht_queue *queue, const ht_request *request)
{
    uint64_t limit = atomic_load_explicit(&queue->fast_limit, memory_order_acquire);
    if (HT_UNLIKELY(limit == 0))
        limit = ht_queue_await_admission(queue);
    uint64_t ticket;
    /* A lone thread saves the locked instruction. It takes its ticket last, so longjmp leaves no gap. */
    if (HT_SINGLE_THREADED &&
        HT_LIKELY((ticket = atomic_load_explicit(&queue->next_ticket, memory_order_relaxed)) < limit)) {
        ht_queue_fill(queue, request, ticket);
        atomic_store_explicit(&queue->next_ticket, ticket + 1, memory_order_release);
    } else if (HT_LIKELY((ticket = atomic_fetch_add(&queue->next_ticket, 1)) < limit)) {
        ht_queue_fill(queue, request, ticket);
        /* The server has read these slots. Taking a line back now saves the next ticket from waiting. */
        ht_prefetch_to_write(ht_queue_slot(queue, ticket) + 8);
    } else {
        ht_queue_push_slowly(queue, request, ticket);
        return;
    }
    ht_queue_serve_if_due(queue, ticket, ht_request_time(request));
}

#endif
