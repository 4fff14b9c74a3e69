/* No page is ever visited: all unused bytes lie in the gaps between neighbouring blocks, so it is enough to
 * price the gaps that an event opens and closes. */
#include "tools/analysis/frag/occupancy.h"

#include <inttypes.h>

/* Missed frees leave a real log with a few overlaps; made-up addresses give many. */
enum { BLOCKS_PER_TOLERATED_OVERLAP = 100 };

#define LAST_PAGE (UINT64_MAX - HT_PAGE_SIZE + 1)

ht_occupancy ht_occupancy_empty(void)
{
    return (ht_occupancy){.blocks = ht_ranges_create()};
}

void ht_occupancy_release(ht_occupancy *pages)
{
    ht_ranges_destroy(pages->blocks);
    pages->blocks = NULL;
}

/* Adds the gap between two neighbours, either of which may be none, `times` times: 1, or -1 wrapped. */
HT_INLINE void count_gap(ht_page_use *use, ht_range below, ht_range above, uint64_t times)
{
    uint64_t gap = below.end && above.end ? above.start - below.end : UINT64_MAX;
    uint64_t to_page_edges = -below.end % HT_PAGE_SIZE + above.start % HT_PAGE_SIZE;
    bool padding = gap < HT_PADDING_LIMIT;
    use->padding_bytes += times * (padding ? gap : 0);
    use->pinned_bytes += times * (padding ? 0 : ht_min(gap, to_page_edges));
}

HT_INLINE void count_block(ht_page_use *use, ht_range below, ht_range block, ht_range above, uint64_t times)
{
    count_gap(use, below, above, -times);
    count_gap(use, below, block, times);
    count_gap(use, block, above, times);
    use->live_bytes += times * (block.end - block.start);
    use->page_bytes = use->live_bytes + use->padding_bytes + use->pinned_bytes;
}

static void remove_block(ht_occupancy *pages, uint64_t address)
{
    ht_range block = ht_ranges_remove(pages->blocks, address);
    if (block.end)
        count_block(&pages->now, ht_ranges_previous(pages->blocks), block, ht_ranges_current(pages->blocks),
                    UINT64_MAX);
}

static void note_overlap(ht_occupancy *pages, uint64_t event)
{
    if (!pages->overlapped++)
        pages->first_overlap = event;
}

static void add_block(ht_occupancy *pages, ht_range block, uint64_t event)
{
    pages->placed++;
    if (block.end < block.start || block.end > LAST_PAGE) {
        note_overlap(pages, event);
        return;
    }
    for (;;) {
        ht_ranges_seek(pages->blocks, block.start);
        ht_range below = ht_ranges_previous(pages->blocks), above = ht_ranges_current(pages->blocks);
        if (below.end <= block.start && (!above.end || above.start >= block.end)) {
            count_block(&pages->now, below, block, above, 1);
            ht_ranges_insert(pages->blocks, block);
            return;
        }
        note_overlap(pages, event);
        remove_block(pages, below.end > block.start ? below.start : above.start);
    }
}

static void apply(void *self, const ht_event *event)
{
    ht_occupancy *pages = self;
    if (event->effect == HT_FREED || event->effect == HT_RESIZED)
        remove_block(pages, event->before.address);
    const ht_call *call = &event->call;
    if ((event->effect == HT_ALLOCATED || event->effect == HT_RESIZED) && call->size)
        add_block(pages, (ht_range){call->address, call->address + call->size, call->stack}, event->number);
    if (pages->now.pinned_bytes > pages->worst.pinned_bytes && !event->implied) {
        pages->worst = pages->now;
        pages->worst_event = event->number;
    }
}

ht_observer ht_occupancy_observer(ht_occupancy *pages)
{
    return (ht_observer){.on_event = apply, .self = pages};
}

void ht_occupancy_fill(ht_occupancy *pages, const ht_ledger *ledger)
{
    uint64_t cursor = 0;
    for (uint32_t id; (id = ht_map_next(&ledger->blocks, &cursor)) != HT_NO_ID;) {
        const ht_block *block = ht_ledger_block(ledger, id);
        if (block->size)
            add_block(pages, (ht_range){block->address, block->address + block->size, block->stack},
                      ledger->totals.events);
    }
}

bool ht_occupancy_check(const ht_occupancy *pages, const ht_pass *pass, ht_error *error)
{
    static const char way_out[] = "log the pointers that malloc returned, or use `heaptrace compare`, which "
                                  "needs no addresses";
    const ht_catalog *catalog = pass->catalog;
    if (pass->leaves_out_blocks)
        return ht_fail(error, "Pages are not shown, since the blocks that are left out lie on them too");
    if (!catalog->has_addresses)
        return ht_fail(error, "%s: this %s has no real addresses, so its pages are unknown; %s", pass->name,
                       catalog->kind, way_out);
    if (!catalog->recorded && pages->overlapped > pages->placed / BLOCKS_PER_TOLERATED_OVERLAP)
        return ht_fail(error,
                       "%s: blocks overlap, first at event %" PRIu64 ", so these are no real addresses; %s",
                       pass->name, pages->first_overlap, way_out);
    return true;
}
