/* A progress bar on standard error. It shows only on a terminal, once the command has worked for a
 * second. */
#ifndef HT_SUPPORT_PROGRESS_H
#define HT_SUPPORT_PROGRESS_H

#include <stdint.h>
#include <stdio.h>

/* Cheap enough to call once in a few thousand events. A `total` of 0 means that it is not known. */
void ht_progress_show(const char *activity, uint64_t done, uint64_t total);

/* Removes the bar, if it is showing. */
void ht_progress_clear(void);

/* Removes it if what is written to `out` would land on it. ht_print, tables and JSON do this themselves. */
void ht_progress_make_way(FILE *out);

#endif
