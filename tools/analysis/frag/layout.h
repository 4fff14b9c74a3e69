/* The real heap at one moment: its blocks, and who last used the pinned bytes between them. */
#ifndef HT_ANALYSIS_FRAG_LAYOUT_H
#define HT_ANALYSIS_FRAG_LAYOUT_H

#include "tools/analysis/frag/occupancy.h"

/* Ranges are in address order and tagged with stacks. */
typedef struct {
    ht_page_state state;
    uint64_t
        shutdown_event; /* the last before the program freed most of its heap and ended; else HT_LAST_EVENT */
    bool before_shutdown, in_shutdown; /* as in ht_frag */
    ht_range_list blocks;
    ht_range_list holes; /* the pinned bytes that a block once used; none crosses a page boundary */
    /* While the holes are being found. */
    ht_ranges *pinned;
    struct ht_batch_painter *freed;
} ht_layout;

/* The moment that an occupancy remembers, as yet without holes. The worst moment of a large heap is looked
 * for only before the shutdown. `pass` has been read to its end, or is NULL if the program has not ended. */
ht_layout ht_layout_of(ht_occupancy *pages, const ht_pass *pass);
void ht_layout_release(ht_layout *layout);

/* The holes take a second pass, at least as far as the moment: which bytes are pinned must be known before
 * their past can be followed in little memory. The observer may be relayed. */
ht_observer ht_layout_hole_finder(ht_layout *layout);
void ht_layout_cut_holes(ht_layout *layout);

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
