/* Runs many heaps over one reading of a trace, on all processors. */
#ifndef HT_ANALYSIS_HEAPS_PARALLEL_REPLAY_H
#define HT_ANALYSIS_HEAPS_PARALLEL_REPLAY_H

#include "tools/analysis/replay.h"

typedef enum {
    HT_REPLAY_TO_END,
    HT_REPLAY_TO_FAILURE, /* a heap drops out soon after its first failure, and its figures stop there */
} ht_replay_rule;

/* Fills in each entrant, given its `heap`. Starts the trace over, if it has been read from. */
bool ht_parallel_replay(ht_trace *trace, ht_replay *heaps, size_t count, ht_replay_rule rule,
                        ht_error *error);

#endif
