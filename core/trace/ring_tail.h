/* The requests that a process left in a ring: those it had not yet written as records. */
#ifndef HT_TRACE_RING_TAIL_H
#define HT_TRACE_RING_TAIL_H

#include "core/trace/chunks.h"
#include "core/trace/slot.h"

/* A copy of one ring. Starts as zeroes; release `slots` when done. */
typedef struct {
    ht_ring_header ring;
    uint64_t end; /* of its chunk */
    ht_region slots;
} ht_ring_tail;

/* Takes a fresh copy of the ring that `ring` and `end` describe. */
ht_chunk_status ht_ring_tail_load(ht_ring_tail *tail, int fd);

/* SOUND with the request; MISSING if that ticket's slot was never marked ready; DAMAGED if only half of
 * its seal is right. */
ht_chunk_status ht_ring_tail_get(const ht_ring_tail *tail, uint64_t ticket, const ht_request **request);

/* Whether every slot is unused or rightly sealed, for whichever lap. */
bool ht_ring_tail_all_sealed(const ht_ring_tail *tail);

/* Where the ring's slots start in the file. */
uint64_t ht_ring_tail_offset(const ht_ring_tail *tail);

#endif
