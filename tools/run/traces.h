/* The traces that a run has left. */
#ifndef HT_RUN_TRACES_H
#define HT_RUN_TRACES_H

#include "core/launch/run.h"
#include "core/trace/peek.h"
#include "tools/support/memory.h"

typedef struct {
    char *path; /* relative to the current folder, if it lies below that */
    ht_peek peek;
    ht_checkpoint figures;
} ht_run_trace;

typedef HT_ARRAY(ht_run_trace) ht_run_traces;

/* With `measure`, fills in the figures and puts the largest peak first. */
ht_run_traces ht_run_traces_find(const ht_run *run, bool measure);
void ht_run_traces_release(ht_run_traces *traces);

/* Of two traces of one process, whether the first is of the later image. */
bool ht_trace_name_is_later(const char *path, const char *than);

/* What a finished trace says of its end. */
ht_ending ht_run_trace_ending(const ht_run_trace *trace);

/* Adds how the process ended to a finished trace, unless that says so already. */
void ht_run_trace_add_ending(ht_run_trace *trace, ht_ending ending);

/* Replaces each finished trace with NAME.zst. One that cannot be compressed stays, with a warning. */
void ht_run_traces_compress(ht_run_traces *traces);

#endif
