/* Scans a running process for blocks that it can no longer reach. The blocks come from its trace and the
 * pointers from its memory. It is stopped only while those are copied. */
#ifndef HT_SCAN_SCAN_H
#define HT_SCAN_SCAN_H

#include "core/base/error.h"
#include "tools/support/scan_result.h"

/* Scans the process that is writing the trace at `path`. A failure's message does not name the
 * file, and is stored in the result too. */
bool ht_scan_trace(const char *path, ht_scan_bytes *result, ht_error *error);

#endif
