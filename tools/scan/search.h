/* Finds the reachable blocks, and for each the way to it that is most likely its owner's. docs/scanning.md
 * gives the rules. */
#ifndef HT_SCAN_SEARCH_H
#define HT_SCAN_SEARCH_H

#include "tools/scan/blocks.h"
#include "tools/scan/roots.h"
#include "tools/support/scan_result.h"

/* The ways from roots to blocks: a root, then the stack of each block in between. Ways that begin alike share
 * their beginning, and each has a small id. */

typedef struct {
    uint32_t before; /* HT_NO_ID at the root */
    uint32_t stack;  /* at the root, its name */
    uint32_t length;
    uint32_t cost; /* for the search to set */
} ht_way;

/* How the search came to a block. */
typedef struct {
    uint32_t way;       /* HT_NO_ID if it is lost */
    uint32_t entry;     /* the first block on that way */
    uint32_t other_way; /* to a block that is its own entry, from another root; or HT_NO_ID */
    uint16_t cost;
    bool visited;
} ht_arrival;

typedef struct {
    HT_ARRAY(ht_way) items;
    ht_map steps; /* from a way and a stack to the way that they make */
} ht_ways;

/* The ways below `root_count` are those of the roots alone. */
ht_ways ht_ways_create(size_t root_count);
void ht_ways_release(ht_ways *ways);

/* The way on through a block of that stack. If it has passed such a block already, it goes back to there: so
 * a list or a tree is one step, however deep. */
uint32_t ht_ways_extend(ht_ways *ways, uint32_t way, uint32_t stack);

bool ht_ways_passes(const ht_ways *ways, uint32_t way, uint32_t stack);
uint32_t ht_ways_root(const ht_ways *ways, uint32_t way);

/* Fills in the scan's roots, reachable stacks and holders. */
void ht_ways_sum_up(const ht_ways *ways, const ht_roots *roots, const ht_blocks *blocks,
                    const ht_arrival arrivals[], ht_scan *scan);

/* Returns an arrival for each block, which the caller frees. O(blocks + pointers). */
ht_arrival *ht_search_ways(const ht_snapshot *snapshot, const ht_blocks *blocks, const ht_roots *roots,
                           const ht_areas *unclaimed, ht_ways *ways);

#endif
