/* Tells the user where the symbols of a stripped file are to be had. */
#ifndef HT_SYMBOLS_HINT_H
#define HT_SYMBOLS_HINT_H

#include "tools/symbols/files.h"

#include <stdbool.h>

/* The advice is to follow the words "For its function names,". */
typedef struct {
    const char *module;      /* the file's name, without its folder */
    char *advice;            /* the owner frees it */
    const char *alternative; /* or NULL */
} ht_symbol_hint;

/* For the stripped module that was traced at `path`, which outlives the hint. */
ht_symbol_hint ht_symbol_hint_for(const ht_module_files *files, const char *path);

/* Debug files by build ID, from debuginfod's cache or its servers. */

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
