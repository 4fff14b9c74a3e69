/* The words of `heaptrace run` and `attach`, on standard error. */
#ifndef HT_OUTPUT_RUN_H
#define HT_OUTPUT_RUN_H

#include "tools/run/traces.h"

/* There is at least one trace. `status` is the program's wait status. */
void ht_run_print(const ht_run_traces *traces, int status, bool scanned);

/* The duration is UINT64_MAX if there is no limit. */
void ht_attach_print_start(const ht_run_trace *trace, uint64_t duration_ms);

/* There is one trace. */
void ht_attach_print_end(const ht_run_traces *traces, ht_ending ending);

#endif
