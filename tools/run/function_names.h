/* Keeps the names of the user's functions in a trace, so that `diff` works after a rebuild. */
#ifndef HT_RUN_FUNCTION_NAMES_H
#define HT_RUN_FUNCTION_NAMES_H

#include "tools/run/traces.h"

/* Where a process's files are, other than at their paths. All zeroes is nowhere. */
typedef struct {
    char *root;               /* its root folder, unless that is ours */
    HT_ARRAY(char *) deleted; /* those that have been deleted or replaced since it loaded them */
} ht_process_files;

/* An extra: a trace that is still being written, is damaged or cannot be extended stays as it is. */
void ht_keep_function_names(const ht_run_trace *trace, const ht_process_files *elsewhere);

#endif
