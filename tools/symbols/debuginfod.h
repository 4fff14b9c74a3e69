/* Debug files by build ID, from debuginfod's cache or its servers. */
#ifndef HT_SYMBOLS_DEBUGINFOD_H
#define HT_SYMBOLS_DEBUGINFOD_H

#include <stdbool.h>

/* Where gdb, perf and debuginfod-find keep the file with this build ID, in hex, whether it is there or not.
 * NULL if there is no such place. The caller frees it. */
char *ht_debuginfod_cached_path(const char *id);

/* Whether the user has named servers in DEBUGINFOD_URLS. */
bool ht_debuginfod_enabled(void);

/* If so, has debuginfod-find put that file into the cache. False if it did not. `name` is for the user, who
 * is told on a terminal what a long wait is for. */
bool ht_debuginfod_fetch(const char *id, const char *name);

/* Whether a fetch has failed because debuginfod-find is not installed. */
bool ht_debuginfod_client_missing(void);

#endif
