/* Keeps the names of the user's functions in a trace, so that `diff` works after a rebuild. */
#ifndef HT_RUN_FUNCTION_NAMES_H
#define HT_RUN_FUNCTION_NAMES_H

#include "tools/run/traces.h"

/* An extra: a trace that is still being written, is damaged or cannot be extended stays as it is. `root`
 * leads to the root folder of the trace's process, or is NULL if that is ours. */
void ht_keep_function_names(const ht_run_trace *trace, const char *root);

#endif
