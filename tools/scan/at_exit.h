/* The collector's scan of a process that waits in `exit`. */
#ifndef HT_SCAN_AT_EXIT_H
#define HT_SCAN_AT_EXIT_H

#include "core/trace/writer.h"

/* Scans in a child, so that no fault of the scan can end the other traces of the run, and adds the result or
 * the cause of the failure to the trace. Meanwhile it keeps calling `serve`, since other threads may still be
 * filling the ring. `trace` is the writer's descriptor and `path` its name. */
void ht_scan_at_exit(ht_writer *writer, int trace, const char *path, void (*serve)(void *context),
                     void *context);

#endif
