/* Holds a rising curve against what else is known of its process: the other stacks, the count of blocks, and
 * RSS. Only verdicts.c uses this. */
#ifndef HT_LEAKS_EVIDENCE_H
#define HT_LEAKS_EVIDENCE_H

#include "tools/analysis/leaks/growth.h"
#include "tools/analysis/phases.h"

/* Some stacks together, which grow by their own curve and are yet to be held against the other evidence. */
typedef struct {
    ht_growing_stack found;
    uint32_t leader; /* the place of the one that rose most, which stands for them */
    uint64_t marks[HT_SPANS];
    double block_size, spread;
    bool recycles; /* it has freed at least as much as it holds, or calls realloc */
    bool rose_in_idle;
    bool dropped, is_supported; /* by the evidence */
} ht_growth_candidate;

typedef HT_ARRAY(ht_growth_candidate) ht_growth_candidates;

typedef struct {
    const ht_tally *tally;
    const ht_low_water *marks;
    ht_leak_sorter *sorter;
    const ht_growth_subject *subject;
    ht_phases phases;
    const uint64_t *totals; /* the marks of all stacks together */
} ht_growth_evidence;

/* A record of a map. */
typedef struct {
    uint64_t key, marks[HT_SPANS];
} ht_curve_sum;

/* Drops the candidates that only replace older blocks, and returns their sum. It may reorder them. */
ht_unlisted_rise ht_drop_turnover(const ht_growth_evidence *evidence, ht_growth_candidates *candidates);

/* Makes a site that does not grow the growth's `lead`, `at_start_up` or `levelled`, if it is the largest yet.
 */
void ht_consider_unlisted(const ht_growth_evidence *evidence, const ht_growth_candidate *site,
                          ht_growth *growth);

#endif
