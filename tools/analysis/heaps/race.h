/* Runs many heaps over one reading of a trace, on all processors. */
#ifndef HT_ANALYSIS_HEAPS_RACE_H
#define HT_ANALYSIS_HEAPS_RACE_H

#include "tools/analysis/replay.h"

typedef enum {
    HT_RACE_TO_END,
    HT_RACE_TO_FAILURE, /* a heap drops out soon after its first failure, and its figures stop there */
} ht_race_rule;

/* Fills in each entrant, given its `heap`. Starts the trace over, if it has been read from. */
bool ht_race(ht_trace *trace, ht_replay *entrants, size_t count, ht_race_rule rule, ht_error *error);

#endif
