/* The real heap at one moment: its blocks, and who last used the pinned bytes between them. */
#ifndef HT_ANALYSIS_FRAG_LAYOUT_H
#define HT_ANALYSIS_FRAG_LAYOUT_H

#include "tools/analysis/frag/occupancy.h"

/* Ranges are in address order and tagged with stacks. */
typedef struct {
    uint64_t time_ms;
    ht_page_use use;
    uint64_t overlapped_blocks;
    HT_ARRAY(ht_range) blocks;
    HT_ARRAY(ht_range) holes; /* the pinned bytes that a block once used; none crosses a page boundary */
} ht_layout;

/* Two passes as far as `event`: which bytes are pinned must be known before their past can be followed in
 * little memory. For `may_overlap`, see ht_frag_moment. Release the result also after a failure. */
bool ht_layout_at(ht_pass *pass, uint64_t event, bool may_overlap, ht_layout *layout, ht_error *error);
void ht_layout_release(ht_layout *layout);

/* The padding after block `i`. */
uint64_t ht_layout_padding(const ht_layout *layout, size_t i);

/* A page where blocks start or end. Start with all zeroes. */
typedef struct {
    uint64_t address;
    size_t first_block, end_block; /* the blocks on it, and one past them */
    size_t first_hole, end_hole;
    uint64_t pinned_bytes;
    uint64_t bytes_beyond; /* the pages that follow, lie inside its last block, and are not visited */
} ht_page;

/* Moves to the next such page, or returns false. */
bool ht_layout_next_page(const ht_layout *layout, ht_page *page);

#endif
