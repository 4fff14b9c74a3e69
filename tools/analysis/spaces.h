/* The spaces that a report mentions beside the one that it is about. */
#ifndef HT_ANALYSIS_SPACES_H
#define HT_ANALYSIS_SPACES_H

#include "tools/analysis/pass/pass.h"

typedef struct {
    const ht_space_figures *figures;
    ht_stack_bytes site; /* the one that holds most at the peak; no bytes if that is not known */
} ht_other_space;

enum { HT_OTHER_SPACES_MAX = 4 };

typedef struct {
    ht_other_space items[HT_OTHER_SPACES_MAX]; /* largest first */
    size_t count;
    size_t more; /* that found no room */
} ht_other_spaces;

/* The trace has been read to its end. A few small mappings are not worth a mention. */
ht_other_spaces ht_other_spaces_of(const ht_pass *pass);

#endif
