/* The stacks as one tree of functions, inlined ones included, outermost first. */
#ifndef HT_ANALYSIS_PAGE_FLAME_H
#define HT_ANALYSIS_PAGE_FLAME_H

#include "tools/analysis/report.h"

typedef enum {
    HT_FLAME_PEAK,
    HT_FLAME_LIVE,
    HT_FLAME_BYTES,
    HT_FLAME_CALLS,
    HT_FLAME_GROWTH, /* what the growing stacks gained */
    HT_FLAME_MEASURES
} ht_flame_measure;

typedef struct {
    uint32_t parent;
    bool is_standard;            /* of the C or C++ library */
    const ht_location *location; /* one of the function's; made up for the root and for missing frames */
    uint64_t amounts[HT_FLAME_MEASURES]; /* its children's included */
    float variances[HT_FLAME_MEASURES];  /* of those, in a sampled trace */
} ht_flame_node;

/* By their largest share of any measure. The root comes first and a parent before its children, so any first
 * part is the tree without its lightest nodes. Release `items` with free. */
typedef HT_ARRAY(ht_flame_node) ht_flame;

/* Stores the innermost node of each of the report's stacks, by its place among them. */
ht_flame ht_flame_of(const ht_report *report, uint32_t leaves[]);

#endif
