/* The requests that a process left in a ring: those it had not yet written as records. */
#ifndef HT_TRACE_LEFTOVERS_H
#define HT_TRACE_LEFTOVERS_H

#include "core/trace/chunks.h"
#include "core/trace/slot.h"

/* A copy of one ring. Starts as zeroes; release `slots` when done. */
typedef struct {
    ht_ring_header ring;
    uint64_t end; /* of its chunk */
    ht_region slots;
} ht_leftovers;

/* Takes a fresh copy of the ring that `ring` and `end` describe. */
ht_chunk_status ht_leftovers_load(ht_leftovers *leftovers, int fd);

/* SOUND with the request; MISSING if that ticket's slot was never marked ready; DAMAGED if only half of
 * its seal is right. */
ht_chunk_status ht_leftovers_get(const ht_leftovers *leftovers, uint64_t ticket, const ht_request **request);

/* Whether every slot is unused or rightly sealed, for whichever lap. */
bool ht_leftovers_all_sealed(const ht_leftovers *leftovers);

/* Where the ring's slots start in the file. */
uint64_t ht_leftovers_offset(const ht_leftovers *leftovers);

#endif
