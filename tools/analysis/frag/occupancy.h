/* How the live blocks lie on the real heap's pages, kept exact after every event.
 *
 * An event costs O(log live blocks) whatever its size, and a live block about 55 bytes. */
#ifndef HT_ANALYSIS_FRAG_OCCUPANCY_H
#define HT_ANALYSIS_FRAG_OCCUPANCY_H

#include "core/base/error.h"
#include "tools/analysis/pass/pass.h"
#include "tools/analysis/phases.h"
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

/* The heap just after an event. */
typedef struct {
    uint64_t event; /* 0 is before the first */
    uint64_t time_ms;
    ht_page_use use;

    uint64_t overlapped_blocks; /* live, but left out */
} ht_page_state;

typedef HT_ARRAY(ht_range) ht_range_list;

typedef struct {
    uint32_t stack;
    uint32_t era; /* when it was made */
} ht_placed_block;

/* A moment whose blocks need no second pass. They are those of earlier eras that are still there, and those
 * that have gone. */
typedef struct {
    ht_page_state state;
    uint32_t era;
    ht_range_list gone; /* tagged with stacks */
} ht_remembered;

/* For the moment when most bytes were pinned, or if none ever were, when most were live. */
#define HT_WORST_EVENT (HT_LAST_EVENT - 1)

/* Read the members freely. */
typedef struct {
    ht_page_state now;
    ht_ranges *blocks; /* those that hold a byte, tagged with their ids */
    HT_ARRAY(ht_placed_block) by_id;

    uint64_t wanted_event;
    uint32_t era;
    /* The wanted moment up to the start of the heap's last fall, which may turn out to be the shutdown; and
     * one within that fall, if `in_fall` has the later era. */
    ht_remembered before_fall, in_fall;
    ht_last_fall fall;
    uint64_t pages_before_fall;

    /* A block that a later one overlaps cannot still be there, and is left out from then on. So is one that
     * runs past the end of the address space. */
    uint64_t placed;
    uint64_t overlapped;
    uint64_t first_overlap; /* the event, or 0 */
} ht_occupancy;

/* It will remember the moment after `wanted_event`, which may be HT_LAST_EVENT or HT_WORST_EVENT. */
ht_occupancy ht_occupancy_for(uint64_t wanted_event);
void ht_occupancy_release(ht_occupancy *pages);

ht_observer ht_occupancy_observer(ht_occupancy *pages);

/* For a relay: see pass/relay.h. */
void ht_occupancy_prefetch(void *pages, const ht_event *event);

/* The wanted moment so far, shutdown or not. */
static inline ht_remembered *ht_occupancy_latest(ht_occupancy *pages)
{
    return pages->in_fall.era > pages->before_fall.era ? &pages->in_fall : &pages->before_fall;
}

/* The blocks of one of its two moments, in address order and tagged with their stacks. The caller frees
 * `items`. */
ht_range_list ht_occupancy_recall(ht_occupancy *pages, ht_remembered *moment);

/* Whether the addresses seen so far can be real ones. If not, the figures mean nothing: says why. */
bool ht_occupancy_check(const ht_occupancy *pages, const ht_pass *pass, ht_error *error);

#endif
