/* The lines of source files. */
#ifndef HT_SYMBOLS_SOURCE_H
#define HT_SYMBOLS_SOURCE_H

#include "tools/support/memory.h"

enum { HT_EXCERPT_LINES = 3 };

/* A line and its neighbours. The strings are not escaped. Tabs have become spaces, the indentation that the
 * lines share is gone, and a very long line is cut. */
typedef struct {
    uint32_t first_line, count;
    const char *lines[HT_EXCERPT_LINES];
    const char *problem; /* why there are no lines, or why they may be the wrong ones; else NULL */
} ht_source_excerpt;

/* Looks under `sysroot` first, unless that is NULL. A file that changed after `built_unix_ms` is doubted. */
ht_source_excerpt ht_source_excerpt_read(const char *path, uint32_t line, const char *sysroot,
                                         uint64_t built_unix_ms);
void ht_source_excerpt_release(ht_source_excerpt *excerpt);

#endif
