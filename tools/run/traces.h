/* The traces that a run has left. */
#ifndef HT_RUN_TRACES_H
#define HT_RUN_TRACES_H

#include "core/launch/run.h"
#include "core/trace/peek.h"
#include "tools/support/memory.h"

typedef struct {
    char *path;   /* relative to the current folder, if it lies below that */
    size_t order; /* of its start */
    ht_peek peek;
    ht_checkpoint figures;
} ht_run_trace;

typedef HT_ARRAY(ht_run_trace) ht_run_traces;

/* With `measure`, fills in the figures and puts the largest peak first. */
ht_run_traces ht_run_traces_find(const ht_run *run, bool measure);
void ht_run_traces_release(ht_run_traces *traces);

/* Adds how the process ended to a finished trace, unless that says so already. */
void ht_run_trace_add_ending(ht_run_trace *trace, ht_ending ending);

/* Replaces each finished trace with NAME.zst. One that cannot be compressed stays, with a warning. */
void ht_run_traces_compress(ht_run_traces *traces);

#endif
