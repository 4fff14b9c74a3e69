/* The stream of events that every input becomes. Analyses get it from tools/analysis/pass/pass.h. Its memory
 * grows with the live blocks and the stacks, not with the calls. */
#ifndef HT_INPUT_TRACE_H
#define HT_INPUT_TRACE_H

#include "core/base/error.h"
#include "core/calls/estimates.h"
#include "tools/input/options.h"
#include "tools/support/catalog.h"

typedef struct ht_trace ht_trace;

/* Opens any kind of input, compressed or not, or standard input for "-". The catalog then knows the
 * kind and the process. `options` may be NULL. NULL, with the cause, on failure. */
ht_trace *ht_trace_open(const char *path, const ht_input_options *options, ht_error *error);
void ht_trace_close(ht_trace *trace);

/* The next event, good until the next call. NULL at the end, or with `error` set; `error` starts empty. */
const ht_event *ht_trace_next(ht_trace *trace, ht_error *error);

/* Starts another pass, with an empty ledger. Once a pass has reached the end, later ones give the same
 * events and block ids even if the file grows, and the catalog stays whole and unchanged. */
bool ht_trace_rewind(ht_trace *trace, ht_error *error);

/* For a recording that is still being written: from now on ht_trace_next may be called again after it
 * returns NULL, and gives what has been added. */
void ht_trace_follow(ht_trace *trace);

/* How far this pass has got, from 0 to about 1. */
double ht_trace_progress(const ht_trace *trace);

/* Both pointers are good until the trace is closed. The ledger is as of the last event delivered. */
const ht_ledger *ht_trace_ledger(const ht_trace *trace);
const ht_catalog *ht_trace_catalog(const ht_trace *trace);

/* Only a sampled trace fills these. Its events and its ledger have, for sizes, the bytes that each block
 * stands for, and its totals are estimates. */
const ht_estimator *ht_trace_scales(const ht_trace *trace);

/* For messages: the path, or "standard input". */
const char *ht_trace_name(const ht_trace *trace);

#endif
