/* Runs many heaps over one reading of a trace, on all processors. */
#ifndef HT_ANALYSIS_HEAPS_PARALLEL_REPLAY_H
#define HT_ANALYSIS_HEAPS_PARALLEL_REPLAY_H

#include "tools/analysis/replay.h"

typedef enum {
    HT_REPLAY_TO_END,
    HT_REPLAY_TO_MOMENT,  /* that of --at */
    HT_REPLAY_TO_FAILURE, /* a heap drops out soon after its first failure, and its figures stop there */
} ht_replay_rule;

/* Takes one pass, which up to three observers share, and fills in each of `heaps`, given its `heap`. */
bool ht_parallel_replay_with(ht_pass *pass, ht_replay *heaps, size_t count, ht_replay_rule rule,
                             ht_observers also, ht_error *error);

static inline bool ht_parallel_replay(ht_pass *pass, ht_replay *heaps, size_t count, ht_replay_rule rule,
                                      ht_observer also, ht_error *error)
{
    return ht_parallel_replay_with(pass, heaps, count, rule, HT_OBSERVERS(also), error);
}

/* The policies side by side, on one trace and one kind of heap. */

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
