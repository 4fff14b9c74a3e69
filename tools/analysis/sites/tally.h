/* The measures of each stack and thread, and the sizes, in one pass and O(1) an event. It may be read at any
 * moment and then fed further. */
#ifndef HT_SITES_TALLY_H
#define HT_SITES_TALLY_H

#include "tools/analysis/pass/pass.h"
#include "tools/analysis/phases.h"
#include "tools/analysis/sites/measures.h"

typedef struct ht_tally ht_tally;

/* Its low-water marks go by the time if `clock` has times as the first call comes. Otherwise, and if that is
 * NULL, they go by calls. */
ht_tally *ht_tally_create(const ht_catalog *clock);
void ht_tally_destroy(ht_tally *tally);

/* A call that is not chosen is not counted, nor is the block that it makes; but a counted block that it
 * frees or resizes stops being live. */
void ht_tally_step(void *tally, const ht_step *step);

static inline ht_observer ht_tally_observer(ht_tally *tally)
{
    return (ht_observer){.on_step = ht_tally_step, .self = tally};
}

/* What is live now stays as the live figures, while the others go on. Without this, the live figures of a
 * run include what its processes left as they ended. */
void ht_tally_keep_live(ht_tally *tally);

/* Call these before any event. After the second, marks that go by calls begin only at that time. */
void ht_tally_tell_young(ht_tally *tally, uint64_t event);
void ht_tally_skip_start_up(ht_tally *tally, uint64_t end_ms);

/* What is held now, whatever was kept. */
uint64_t ht_tally_held_bytes(const ht_tally *tally);

/* Each stack that has allocated has a place, from 0 on in order of first use. */
uint32_t ht_tally_stack_count(const ht_tally *tally);
uint32_t ht_tally_stack(const ht_tally *tally, uint32_t place);
ht_figure ht_tally_figure(const ht_tally *tally, uint32_t place, ht_measure measure);

bool ht_tally_has(const ht_tally *tally, uint32_t stack);

/* Adds to a measure of a stack, which gets a place if it has none. */
void ht_tally_add(ht_tally *tally, uint32_t stack, ht_measure measure, ht_figure figure);

/* From now on, none of the stack's live blocks counts as leaked. */
void ht_tally_set_apart(ht_tally *tally, uint32_t place);

/* The function that a stack calls. */
ht_op ht_tally_op(const ht_tally *tally, uint32_t stack);

/* On the clock of the low-water marks. */
const ht_last_fall *ht_tally_last_fall(const ht_tally *tally);

/* Their curves go by the stacks' places. */
const ht_low_water *ht_tally_low_water(const ht_tally *tally);

/* Frees them, and keeps no more. */
void ht_tally_drop_low_water(ht_tally *tally);

/* Its own calls. Live and peak figures are of the blocks that it owns, at its own peak. */
typedef struct {
    uint64_t id;
    uint64_t peak_event;
    ht_figures figures;
} ht_thread_figures;

/* Allocations and reallocations of `least` to `most` bytes: 0 to 8, then up to each power of two. */
typedef struct {
    uint64_t least, most;
    uint64_t calls, bytes_allocated;
} ht_size_class;

/* Blocks of one thread that another freed. */
typedef struct {
    uint64_t key;
    uint32_t owner, freed_by;
    ht_amount amount;
} ht_handover;

/* The calls of one stack that the allocator refused. */
typedef struct {
    uint64_t stack;
    uint64_t calls;
    uint64_t event; /* the first */
    uint64_t size;  /* the largest */
    ht_op op;
} ht_failed_site;

typedef struct {
    ht_figures totals; /* of the measures that threads have */
    uint64_t peak_event, peak_time_ms;
    uint64_t first_time_ms, last_time_ms; /* of the first block and of the last call that are counted */
    HT_ARRAY(ht_thread_figures) threads;  /* those that made a call, by ID */
    HT_ARRAY(ht_size_class) sizes;        /* those in use, smallest first */
    HT_ARRAY(ht_handover) handovers;      /* most blocks first */
    HT_ARRAY(ht_failed_site) failures;    /* in order of their first */
} ht_summary;

ht_summary ht_tally_summary(const ht_tally *tally);
void ht_summary_release(ht_summary *summary);

/* Indexes into the summary's threads, highest first. The caller frees it. */
uint32_t *ht_summary_rank_threads(const ht_summary *summary, ht_measure measure);

#endif
