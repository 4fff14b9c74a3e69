/* Private to tally.c, which counts, and tally_results.c, which turns the counts into sites and a summary. */
#ifndef HT_SITES_TALLY_STATE_H
#define HT_SITES_TALLY_STATE_H

#include "tools/analysis/sites/tally.h"
#include "tools/input/suppressions.h"

enum { SMALLEST_CLASS_BITS = 3, SIZE_CLASSES = 64 - SMALLEST_CLASS_BITS + 1 };

typedef struct {
    uint32_t stack;
    /* A new peak touches no stack. Instead each saves what it held then at its first change afterwards:
     * the peak figures are those of this event, and if a later one is the peak, they are the live ones. */
    uint64_t saved_for_peak;
    uint64_t floor; /* the least that it has held in the open span */
    ht_figures figures;
} stack_record;

typedef struct {
    uint64_t id;
    uint64_t newest_block; /* 1 + the block that its last call made, or 0 */
    ht_estimates own;      /* in an exact trace, only the totals */
    ht_amount kept;
} thread_record;

/* Beside a stack's record, in a sampled trace. In whole numbers, so that a free undoes its block exactly. */
typedef struct {
    ht_variance allocated, live, peak, young;
} stack_variances;

/* What is reported as live in place of, or beside, the blocks that are held. */
typedef struct {
    ht_amount live, leaked;
    float young_variance;
} kept_amounts;

typedef struct {
    uint64_t owner_and_freer;
    uint64_t blocks;
    uint64_t bytes;
    ht_variance variance;
} handover_record;

struct ht_tally {
    uint64_t live_bytes;
    uint64_t peak_bytes;
    uint64_t peak_event;
    uint64_t peak_time_ms;
    uint64_t first_time_ms, last_time_ms;
    thread_record *last_thread;
    HT_ARRAY(uint32_t) record_of_stack; /* 1 + its place in `stacks`; most frames start no stack */
    HT_ARRAY(stack_record) stacks;
    HT_ARRAY(uint8_t) ops;       /* of each stack's first call, by place in `stacks` */
    HT_ARRAY(kept_amounts) kept; /* by place in `stacks`; may be short */
    bool live_is_kept;
    HT_ARRAY(stack_variances) variances; /* by place in `stacks`; empty in an exact trace */
    ht_variance live_variance, peak_variance;
    uint64_t young_after;
    ht_floors floors;
    uint64_t allocations_before_span;
    ht_map threads;
    ht_map handovers;
    ht_size_class sizes[SIZE_CLASSES];
};

HT_INLINE bool save_peak(const ht_tally *tally, stack_record *record)
{
    if (record->saved_for_peak == tally->peak_event)
        return false;
    record->saved_for_peak = tally->peak_event;
    record->figures.peak_bytes = record->figures.live_bytes;
    record->figures.peak_blocks = record->figures.live_blocks;
    return true;
}

static inline void add_amount(ht_amount *sum, uint64_t bytes, uint64_t blocks, const ht_variance *variance)
{
    ht_amount_add(sum, bytes, blocks);
    sum->bytes_variance += (double)variance->bytes;
    sum->blocks_variance += (double)variance->blocks;
}

#endif
