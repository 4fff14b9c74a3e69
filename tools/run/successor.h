/* Where a process's calls went on after an exec. */
#ifndef HT_RUN_SUCCESSOR_H
#define HT_RUN_SUCCESSOR_H

#include "core/trace/facts.h"

/* The path of the latest trace of the process that wrote `path`, or NULL if that is `path` itself. The caller
 * frees it. */
char *ht_trace_successor(const char *path, const ht_process *process);

#endif
