/* The last words of `heaptrace run`, on standard error. */
#ifndef HT_OUTPUT_RUN_H
#define HT_OUTPUT_RUN_H

#include "tools/run/traces.h"

/* There is at least one trace. `status` is the program's wait status. */
void ht_run_print(const ht_run_traces *traces, int status, bool scanned);

#endif
