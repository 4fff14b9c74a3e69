/* The rings through which a process's threads hand requests to the server, and what the server tells them.
 *
 * A thread takes a ticket, fills that slot of a ring and seals it. The server takes the slots in ticket
 * order. The first ring is small, so that a short-lived process leaves a small file. A large one takes over
 * at a fixed ticket. */
#ifndef HT_SERVER_RING_H
#define HT_SERVER_RING_H

#include "core/base/eventcount.h"
#include "core/trace/slot.h"

enum {
    HT_SMALL_RING_BITS = 8,
    HT_RING_BITS_MAX = 15,
    HT_SMALL_RING = 1 << HT_SMALL_RING_BITS,
    HT_LARGE_RING_TICKET = 1 << HT_RING_BITS_MAX,
    HT_BATCH_MAX = 4096,
    HT_QUIET_MS = 50, /* a batch that is this old is served although it is not full */
};

typedef struct {
    ht_slot *slots;
    uint32_t bits;
    uint32_t mask;
    uint32_t batch_mask;
} ht_ring;

/* A batch is at most half a ring, so that threads can fill one part while another is served. */
static inline ht_ring ht_ring_of(ht_slot *slots, unsigned bits)
{
    uint32_t count = 1U << bits;
    return (ht_ring){slots, bits, count - 1, (uint32_t)ht_min(count / 2, HT_BATCH_MAX) - 1};
}

/* 0 for the small ring, 1 for the large one. */
HT_INLINE size_t ht_ring_number(uint64_t ticket)
{
    return ticket >= HT_LARGE_RING_TICKET;
}

HT_INLINE ht_slot *ht_ring_slot(const ht_ring *ring, uint64_t ticket)
{
    return &ring->slots[ticket & ring->mask];
}

/* The lap for which the ticket's slot was last sealed; 0 if it never was. */
HT_INLINE uint32_t ht_ring_sealed_lap(const ht_ring *ring, uint64_t ticket)
{
    return (uint32_t)(atomic_load_explicit(&ht_ring_slot(ring, ticket)->seal, memory_order_acquire) >> 32);
}

HT_INLINE bool ht_ring_is_ready(const ht_ring *ring, uint64_t ticket)
{
    return ht_ring_sealed_lap(ring, ticket) == ht_lap(ticket, ring->bits);
}

/* Written by the server and read by the threads, which may be in another process. Starts as zeroes. */
typedef struct {
    _Atomic uint64_t limit; /* tickets below this have a slot to fill */
    _Atomic uint64_t served;
    _Atomic uint64_t committed;
    _Atomic uint32_t retired_count;
    _Atomic uint32_t stopped;
    ht_eventcount advanced; /* for threads that wait for one of the above */
    /* A slot that was passed over is never used again, since its holder may yet come back and write to it. */
    _Atomic uint8_t retired[HT_SMALL_RING + (1 << HT_RING_BITS_MAX)];
} ht_ring_progress;

static inline _Atomic uint8_t *ht_ring_retired(ht_ring_progress *progress, const ht_ring *ring,
                                               uint64_t ticket)
{
    return &progress->retired[ht_ring_number(ticket) * HT_SMALL_RING + (ticket & ring->mask)];
}

#endif
