/* Reads LeakSanitizer's suppression files: `leak:PATTERN` lines, and comments from a #. */
#ifndef HT_INPUT_SUPPRESSIONS_H
#define HT_INPUT_SUPPRESSIONS_H

#include "tools/input/text/lines.h"
#include "tools/support/figure.h"
#include "tools/support/memory.h"

/* One `leak:PATTERN` line. */
typedef struct {
    char *pattern;
    char *file;
    uint64_t line;
    ht_amount hidden;
} ht_suppression;

/* All zeroes is none. */
typedef HT_ARRAY(ht_suppression) ht_suppressions;

/* Adds to `suppressions`, which needs releasing even after a failure. */
bool ht_suppressions_read(ht_suppressions *suppressions, const char *path, ht_error *error);

/* The same lines, having hidden nothing yet. */
ht_suppressions ht_suppressions_copy(const ht_suppressions *suppressions);

void ht_suppressions_release(ht_suppressions *suppressions);

#endif
