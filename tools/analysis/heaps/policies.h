/* The policies side by side, on one trace and one kind of heap. */
#ifndef HT_ANALYSIS_HEAPS_POLICIES_H
#define HT_ANALYSIS_HEAPS_POLICIES_H

#include "tools/analysis/heaps/parallel_replay.h"

typedef struct {
    HT_ARRAY(ht_replay) results; /* in the order of the policies; release `items` with free */
    size_t best;                 /* of those with fewest failures, the first with the smallest footprint */
    size_t given;                /* the one with the policy that was asked for */
} ht_policy_comparison;

/* Tries `heap` under every policy that suits its pointer size and, if it grows, can grow. A policy that has a
 * header or an alignment of its own keeps it. One pass, which `also` shares. */
bool ht_policies_compare(ht_pass *pass, const ht_heap_options *heap, ht_observer also,
                         ht_policy_comparison *comparison, ht_error *error);

/* The best of those whose blocks pay a header or padding. NULL if there is none. */
const ht_replay *ht_policies_best_with_overhead(const ht_policy_comparison *comparison);

#endif
