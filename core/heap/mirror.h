/* A simulated heap that follows a stream of events. The recorder and every command use this one, so a
 * replay gives what the live mirror gave. Not thread-safe. Takes no memory from malloc. */
#ifndef HT_HEAP_MIRROR_H
#define HT_HEAP_MIRROR_H

#include "core/calls/ledger.h"
#include "core/heap/options.h"
#include "core/heap/view.h"

typedef struct ht_mirror ht_mirror;

/* The index of a block that did not fit. It prints as -1. */
#define HT_UNPLACED UINT64_MAX

typedef struct {
    uint64_t footprint;
    uint64_t failures;
    uint64_t first_failure; /* the event, or 0 */
    uint64_t holes;         /* how many */
    uint64_t largest_hole;
    uint64_t free_bytes;
    uint64_t placement_hash; /* of every index given so far, in order; part of the trace format */
} ht_heap_figures;

/* NULL, with the cause, if the options make no sense or memory has run out. */
ht_mirror *ht_mirror_create(const ht_heap_options *options, ht_error *error);
void ht_mirror_destroy(ht_mirror *mirror);

/* Applies the next event. Stores the index that its block got or, for a free, had; HT_UNPLACED if there
 * is none. Returns false if our own memory has run out; the mirror can then only be destroyed.
 * It reads only the number, effect, block, sizes and alignment. O(log holes). A live block costs 8 bytes
 * under a fit policy. */
bool ht_mirror_apply(ht_mirror *mirror, const ht_event *event, uint64_t *index);

/* Whether an allocating call would find room, changing nothing. `call->address` is not looked at. */
bool ht_mirror_fits(ht_mirror *mirror, const ht_ledger *ledger, const ht_call *call);

/* Starts to load what the mirror keeps for a block that will soon be freed. Any id is harmless. */
void ht_mirror_prefetch(const ht_mirror *mirror, uint32_t block);

/* The same for the holes around it, a few calls after that. */
void ht_mirror_prefetch_holes(const ht_mirror *mirror, uint32_t block);

ht_heap_figures ht_mirror_figures(const ht_mirror *mirror);

/* One figure alone, in O(1). */
uint64_t ht_mirror_footprint(const ht_mirror *mirror);
uint64_t ht_mirror_free_bytes(const ht_mirror *mirror);

/* Where the live block with this id lies. False if it is unplaced. `requested` is its size in the
 * ledger. */
bool ht_mirror_extent(const ht_mirror *mirror, uint32_t block, uint64_t requested, ht_extent *extent);

/* Replaces `nodes` with the heap's blocks and holes in index order. O(n log n). False if memory has run
 * out. */
bool ht_mirror_nodes(const ht_mirror *mirror, const ht_ledger *ledger, ht_nodes *nodes);

/* NULL, or the invariant that is broken, given what ht_mirror_nodes has just stored. O(n log n). */
const char *ht_mirror_check(const ht_mirror *mirror, const ht_nodes *nodes);

/* The line that says what an event did, with its newline, given the index that ht_mirror_apply stored. */
void ht_mirror_print_message(const ht_mirror *mirror, const ht_event *event, uint64_t index, ht_text *text);

#endif
