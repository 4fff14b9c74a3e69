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
    size_t end; /* of the spans in which they grow */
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

/* Each takes stacks that do not grow. The first may make them the growth's `lead`, and the second that or its
 * `at_start_up` or `levelled`, if their rise is the largest yet. */
void ht_consider_thin_sample(const ht_growth_evidence *self, const ht_growth_candidate *own,
                             ht_growth *growth);
void ht_consider_uncounted(const ht_growth_evidence *self, const ht_growth_candidate *own, ht_growth *growth);

#endif
