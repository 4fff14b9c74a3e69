#ifndef HT_OUTPUT_BARS_H
#define HT_OUTPUT_BARS_H

#include <stddef.h>

/* A character for each share from 0 to 1: blocks in a UTF-8 locale, else ASCII. Only a share of nothing looks
 * empty, and only one of nearly all looks full. The caller frees it. */
char *ht_bars_text(const double shares[], size_t count);

#endif
