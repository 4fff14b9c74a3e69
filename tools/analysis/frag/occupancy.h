/* How the live blocks lie on the real heap's pages, kept exact after every event.
 *
 * An event costs O(log live blocks) whatever its size, and a live block about 45 bytes. */
#ifndef HT_ANALYSIS_FRAG_OCCUPANCY_H
#define HT_ANALYSIS_FRAG_OCCUPANCY_H

#include "core/base/error.h"
#include "tools/analysis/pass/pass.h"
#include "tools/support/ranges.h"

/* A gap between two blocks that is shorter than HT_PADDING_LIMIT is the allocator's padding. */
enum { HT_PAGE_SIZE = 4096, HT_PADDING_LIMIT = 32 };

/* The first figure is the sum of the others. */
typedef struct {
    uint64_t page_bytes; /* the pages that hold a live byte */
    uint64_t live_bytes;
    uint64_t padding_bytes;
    uint64_t pinned_bytes;
} ht_page_use;

/* Read the members freely. */
typedef struct {
    ht_page_use now;
    ht_page_use worst;    /* when most bytes were pinned */
    uint64_t worst_event; /* the first such event; 0 if no byte was ever pinned */
    ht_ranges *blocks;    /* those that hold a byte, tagged with their stacks */

    /* A block that a later one overlaps cannot still be there, and is left out from then on. So is one that
     * runs past the end of the address space. */
    uint64_t placed;
    uint64_t overlapped;
    uint64_t first_overlap; /* the event, or 0 */
} ht_occupancy;

ht_occupancy ht_occupancy_empty(void);
void ht_occupancy_release(ht_occupancy *pages);

ht_observer ht_occupancy_observer(ht_occupancy *pages);

/* Gives an empty occupancy the `now` and `blocks` that the ledger's events would have, if no block has ever
 * overlapped another. */
void ht_occupancy_fill(ht_occupancy *pages, const ht_ledger *ledger);

/* Whether the addresses seen so far can be real ones. If not, the figures mean nothing: says why. */
bool ht_occupancy_check(const ht_occupancy *pages, const ht_pass *pass, ht_error *error);

#endif
