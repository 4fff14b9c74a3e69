/* Sums events by stack, thread and size, in one pass and O(1) an event. It may be read at any moment and
 * then fed further. */
#ifndef HT_SITES_TALLY_H
#define HT_SITES_TALLY_H

#include "tools/analysis/pass/pass.h"
#include "tools/analysis/sites/floors.h"
#include "tools/analysis/sites/site.h"

typedef struct ht_tally ht_tally;

typedef struct {
    uint32_t id;
    /* Its own calls. Live and peak figures are of the blocks that it owns, at its own peak. */
    ht_totals totals;
    ht_totals errors; /* their standard errors, in a sampled trace */
} ht_thread_figures;

/* Allocations and reallocations of `least` to `most` bytes: 0 to 8, then up to each power of two. */
typedef struct {
    uint64_t least;
    uint64_t most;
    uint64_t calls;
    uint64_t bytes_allocated;
} ht_size_class;

/* Blocks of one thread that another freed. */
typedef struct {
    uint32_t owner;
    uint32_t freed_by;
    uint64_t blocks;
    uint64_t bytes;
    ht_variance variance;
} ht_handover;

typedef struct {
    ht_totals totals; /* the ledger's, unless events were passed over */
    ht_totals errors; /* their standard errors, in a sampled trace */
    uint64_t temporary;
    uint64_t peak_time_ms;
    uint64_t first_time_ms, last_time_ms; /* of the first block and of the last call that are counted */
    HT_ARRAY(ht_thread_figures) threads;  /* those that made a call, by ID */
    HT_ARRAY(ht_size_class) sizes;        /* those in use, smallest first */
    HT_ARRAY(ht_handover) handovers;      /* most blocks first */
} ht_summary;

/* Of the allocations and reallocations together. */
uint64_t ht_calls_error(const ht_totals *errors);

ht_tally *ht_tally_create(void);
void ht_tally_destroy(ht_tally *tally);

/* A call that is not chosen is not counted, nor is the block that it makes; but a counted block that it
 * frees or resizes stops being live. */
ht_observer ht_tally_observer(ht_tally *tally);

/* What is live now stays as the live figures, while the others go on. Without this, the live figures of a
 * run include what its processes left as they ended. */
void ht_tally_keep_live(ht_tally *tally);

/* Blocks that are made after this event count in the variance `young_bytes`. Call it before any event. */
void ht_tally_tell_young(ht_tally *tally, uint64_t event);

/* One site for each stack that has allocated, in order of first use.  What an exec did away
 * with is live but not leaked. O(stacks). */
ht_sites ht_tally_stacks(const ht_tally *tally);

/* The same in the tally's own memory. Afterwards it answers only the next two functions. */
ht_sites ht_tally_take_stacks(ht_tally *tally);

/* The function that a stack calls. */
ht_op ht_tally_op(const ht_tally *tally, uint32_t stack);

/* Their ids are the places in ht_tally_stacks. They go by the time, unless told otherwise before any event.
 */
const ht_floors *ht_tally_floors(const ht_tally *tally);
void ht_tally_keep_floors_by_calls(ht_tally *tally);

ht_summary ht_tally_summary(const ht_tally *tally);
void ht_summary_release(ht_summary *summary);

/* Indexes into the summary's threads, by their own peak, live or allocated bytes. The caller frees it. */
uint32_t *ht_summary_rank_threads(const ht_summary *summary, ht_measure measure);

#endif
