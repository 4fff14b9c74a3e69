/* How often the blocks of one stack point to those of another. A field points to the same kind of block in
 * most blocks of its own kind; an old address in unwritten bytes does so in very few. */
#ifndef HT_SCAN_LINKS_H
#define HT_SCAN_LINKS_H

#include "tools/scan/blocks.h"

/* O(blocks + pointers). Release it with ht_map_clear. */
ht_map ht_links_count(const ht_snapshot *snapshot, const ht_blocks *blocks);

/* Whether a pointer between blocks of these stacks is likely to be such a leftover. */
bool ht_link_is_stray(const ht_map *links, uint32_t holder, uint32_t held);

#endif
