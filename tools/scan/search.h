/* Finds the reachable blocks, and for each the way to it that is most likely its owner's. docs/scanning.md
 * gives the rules. */
#ifndef HT_SCAN_SEARCH_H
#define HT_SCAN_SEARCH_H

#include "tools/scan/ways.h"

/* Returns an arrival for each block, which the caller frees. O(blocks + pointers). */
ht_arrival *ht_search_ways(const ht_snapshot *snapshot, const ht_blocks *blocks, const ht_roots *roots,
                           const ht_areas *unclaimed, ht_ways *ways);

#endif
