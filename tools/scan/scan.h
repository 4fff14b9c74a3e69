/* Scans a running process for blocks that it can no longer reach. The blocks come from its trace and the
 * pointers from its memory. It is stopped only while those are copied. */
#ifndef HT_SCAN_SCAN_H
#define HT_SCAN_SCAN_H

#include "core/base/error.h"
#include "core/trace/writer.h"
#include "tools/support/scan_result.h"

/* Scans the process that is writing the trace at `path`. A failure's message does not name the
 * file, and is stored in the result too. */
bool ht_scan_trace(const char *path, ht_scan_bytes *result, ht_error *error);

/* The collector's scan of a process that waits in `exit`. */

/* Scans in a child, so that no fault of the scan can end the other traces of the run, and adds the result or
 * the cause of the failure to the trace. Meanwhile it keeps calling `serve`, since other threads may still be
 * filling the ring. `trace` is the writer's descriptor and `path` its name. */
void ht_scan_at_exit(ht_writer *writer, int trace, const char *path, void (*serve)(void *context),
                     void *context);

#endif
