/* Runs a trace through a simulated heap. */
#ifndef HT_ANALYSIS_REPLAY_H
#define HT_ANALYSIS_REPLAY_H

#include "core/heap/mirror.h"
#include "tools/analysis/selection.h"

/* A heap's figures after `event` events. tools/output/replay.h prints them. */
typedef struct {
    ht_heap_options heap;
    ht_heap_figures figures;
    uint64_t event;
    uint64_t peak_bytes; /* as requested, so far */
    uint64_t live_bytes;
    uint64_t live_blocks;
} ht_replay;

/* One heap that follows one trace, for callers that stop on the way. */
typedef struct {
    ht_trace *trace;
    ht_heap_options heap;
    ht_mirror *mirror;
    uint64_t index; /* what the mirror gave the last event */
} ht_replayer;

/* The trace is at its start. After a success, call ht_replayer_close, once or more. */
bool ht_replayer_open(ht_replayer *replayer, ht_trace *trace, const ht_heap_options *heap, ht_error *error);
void ht_replayer_close(ht_replayer *replayer);

/* As ht_trace_next, and the heap has had the event too. */
static inline const ht_event *ht_replayer_next(ht_replayer *replayer, ht_error *error)
{
    const ht_event *event = ht_trace_next(replayer->trace, error);
    if (event && HT_UNLIKELY(!ht_mirror_apply(replayer->mirror, event, &replayer->index)))
        ht_out_of_memory();
    return event;
}

/* Goes on until after `event`, or to the trace's end. */
bool ht_replayer_advance(ht_replayer *replayer, uint64_t event, ht_error *error);

ht_replay ht_replayer_figures(const ht_replayer *replayer);

#endif
