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

#endif
