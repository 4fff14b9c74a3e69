/* The chosen traces of a run as one stream, in order of time. Only the traces of the processes that are alive
 * at one time are open.
 *
 * Events are numbered afresh, times count from the start of the run, and stacks and threads are those of the
 * run's catalog. Addresses and block ids stay each process's own. */
#ifndef HT_INPUT_MERGE_H
#define HT_INPUT_MERGE_H

#include "tools/input/caveats.h"

typedef struct ht_merge ht_merge;

/* As a process ends, each block that it still holds gets an implied free, and then one more event comes,
 * which changes nothing. That one has a number, so that a moment can lie before or after it. */
typedef enum { HT_STEP_CALL, HT_STEP_LEFT_AT_EXIT, HT_STEP_LEFT_AT_EXEC, HT_STEP_PROCESS_END } ht_step_kind;

typedef struct {
    ht_event event;
    ht_step_kind kind;
    uint32_t member;
    const ht_weights *weights; /* of a call in a sampled trace, by that trace's event numbers; else NULL */
} ht_merged_event;

/* `run` outlives the stream. The catalog of the trace that was `named` gives the space, and the process that
 * stands for the run. `lacks_traces` makes it incomplete. */
ht_merge *ht_merge_open(const ht_run_index *run, const ht_catalog *named, bool lacks_traces);
void ht_merge_close(ht_merge *merge);

/* As ht_trace_next and ht_trace_rewind. */
const ht_merged_event *ht_merge_next(ht_merge *merge, ht_error *error);
void ht_merge_rewind(ht_merge *merge);

const ht_catalog *ht_merge_catalog(const ht_merge *merge);

/* The calls so far: the events less the ends. */
uint64_t ht_merge_calls(const ht_merge *merge);

/* The events, and the live and peak bytes of all processes together, so far. */
const ht_totals *ht_merge_totals(const ht_merge *merge);

/* Those of its traces, once it has been read to the end. */
const ht_caveats *ht_merge_caveats(const ht_merge *merge);

/* Likewise a member's scan, with the run's stacks. */
const ht_scan *ht_merge_scan(const ht_merge *merge, uint32_t member);

/* Likewise a member's RSS samples: at most 256, with its first and last, and none if it lived for less than a
 * second. Their times are the run's, but their events stay the member's own. */
const ht_rss_samples *ht_merge_rss(const ht_merge *merge, uint32_t member);

/* From 0 to 1. */
double ht_merge_progress(const ht_merge *merge);

#endif
