/* The stacks as one tree of functions, inlined ones included, outermost first. */
#ifndef HT_ANALYSIS_PAGE_FLAME_H
#define HT_ANALYSIS_PAGE_FLAME_H

#include "tools/analysis/report.h"

enum { HT_FLAME_MEASURES = 5 };
extern const ht_measure ht_flame_measures[HT_FLAME_MEASURES];

typedef struct {
    uint32_t parent;
    bool is_standard;            /* of the C or C++ library */
    const ht_location *location; /* one of the function's; made up for the root and for missing frames */
    ht_figure amounts[HT_FLAME_MEASURES]; /* its children's included */
} ht_flame_node;

/* By their largest share of any measure. The root comes first and a parent before its children, so any first
 * part is the tree without its lightest nodes. Release `items` with free. */
typedef HT_ARRAY(ht_flame_node) ht_flame;

/* Stores the innermost node of each of the report's stacks, by its place among them. */
ht_flame ht_flame_of(const ht_report *report, uint32_t leaves[]);

#endif
