/* No page is ever visited: all unused bytes lie in the gaps between neighbouring blocks, so it is enough to
 * price the gaps that an event opens and closes. */
#include "tools/analysis/frag/occupancy.h"

#include "tools/support/sort.h"

#include <inttypes.h>
#include <stdlib.h>

/* Missed frees leave a real log with a few overlaps; made-up addresses give many. */
enum { BLOCKS_PER_TOLERATED_OVERLAP = 100 };

#define LAST_PAGE (UINT64_MAX - HT_PAGE_SIZE + 1)

ht_occupancy ht_occupancy_for(uint64_t wanted_event)
{
    return (ht_occupancy){.blocks = ht_ranges_create(), .wanted_event = wanted_event};
}

void ht_occupancy_release(ht_occupancy *pages)
{
    ht_ranges_destroy(pages->blocks);
    pages->blocks = NULL;
    free(pages->by_id.items);
    free(pages->before_fall.gone.items);
    free(pages->in_fall.gone.items);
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

static bool remove_block(ht_occupancy *pages, uint64_t address)
{
    ht_range block = ht_ranges_remove(pages->blocks, address);
    if (!block.end)
        return false;
    count_block(&pages->now.use, ht_ranges_previous(pages->blocks), block, ht_ranges_current(pages->blocks),
                UINT64_MAX);
    ht_placed_block placed = pages->by_id.items[block.tag];
    ht_range gone = {block.start, block.end, placed.stack};
    if (placed.era < pages->before_fall.era)
        *HT_PUSH(pages->before_fall.gone) = gone;
    if (placed.era < pages->in_fall.era)
        *HT_PUSH(pages->in_fall.gone) = gone;
    return true;
}

static void note_overlap(ht_occupancy *pages, uint64_t event)
{
    pages->now.overlapped_blocks++;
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
            count_block(&pages->now.use, below, block, above, 1);
            ht_ranges_insert(pages->blocks, block);
            return;
        }
        note_overlap(pages, event);
        remove_block(pages, below.end > block.start ? below.start : above.start);
    }
}

static bool is_wanted(ht_occupancy *pages)
{
    const ht_page_use *now = &pages->now.use, *then = &ht_occupancy_latest(pages)->state.use;
    if (pages->wanted_event != HT_WORST_EVENT)
        return pages->now.event <= pages->wanted_event;
    return now->pinned_bytes > then->pinned_bytes ||
           (!then->pinned_bytes && now->live_bytes > then->live_bytes);
}

static void remember(ht_occupancy *pages)
{
    if (HT_UNLIKELY(pages->era == UINT32_MAX)) {
        for (size_t id = 0; id < pages->by_id.count; id++)
            pages->by_id.items[id].era = pages->by_id.items[id].era >= pages->before_fall.era;
        pages->before_fall.era = pages->era = 1;
    }
    pages->in_fall.state = pages->now;
    pages->in_fall.era = ++pages->era;
    pages->in_fall.gone.count = 0;
}

/* The program is still at work, so nothing so far was its shutdown. */
static void confirm(ht_occupancy *pages)
{
    pages->pages_before_fall = pages->now.use.page_bytes;
    if (pages->in_fall.era) {
        ht_range_list spare = pages->before_fall.gone;
        pages->before_fall = pages->in_fall;
        pages->in_fall.era = 0;
        pages->in_fall.gone = spare;
    }
}

static void apply(void *self, const ht_event *event)
{
    ht_occupancy *pages = self;
    ht_page_state *now = &pages->now;
    const ht_call *call = &event->call;
    if ((event->effect == HT_FREED || event->effect == HT_RESIZED) && event->before.size)
        now->overlapped_blocks -= !remove_block(pages, event->before.address);
    if ((event->effect == HT_ALLOCATED || event->effect == HT_RESIZED) && call->size) {
        *HT_AT(pages->by_id, event->block) = (ht_placed_block){call->stack, pages->era};
        add_block(pages, (ht_range){call->address, call->address + call->size, event->block}, event->number);
    }
    if (event->implied)
        return;
    now->event = event->number;
    now->time_ms = call->time_ms;
    if (is_wanted(pages))
        remember(pages);
    if (ht_last_fall_follow(&pages->fall, event->number, call->time_ms, now->use.live_bytes,
                            event->effect == HT_FAILED ? 0 : call->size))
        confirm(pages);
}

ht_observer ht_occupancy_observer(ht_occupancy *pages)
{
    return (ht_observer){.on_event = apply, .self = pages};
}

void ht_occupancy_prefetch(void *self, const ht_event *event)
{
    const ht_occupancy *pages = self;
    if (event->block < pages->by_id.count)
        __builtin_prefetch(&pages->by_id.items[event->block]);
    ht_ranges_prefetch(pages->blocks, event->call.address);
}

ht_range_list ht_occupancy_recall(ht_occupancy *pages, ht_remembered *moment)
{
    const ht_range *gone = moment->gone.items;
    size_t gone_count = moment->gone.count, next = 0;
    HT_SORT_BY(moment->gone, start);
    ht_range_list blocks = {0};
    ht_ranges_seek(pages->blocks, 0);
    for (;;) {
        ht_range block = ht_ranges_next(pages->blocks);
        while (next < gone_count && (!block.end || gone[next].start < block.start))
            *HT_PUSH(blocks) = gone[next++];
        if (!block.end)
            return blocks;
        ht_placed_block placed = pages->by_id.items[block.tag];
        if (placed.era < moment->era)
            *HT_PUSH(blocks) = (ht_range){block.start, block.end, placed.stack};
    }
}

bool ht_occupancy_check(const ht_occupancy *pages, const ht_pass *pass, ht_error *error)
{
    static const char way_out[] = "log the pointers that malloc returned, or use `heaptrace compare`, which "
                                  "needs no addresses";
    const ht_catalog *catalog = pass->catalog;
    if (pass->leaves_out_blocks)
        return ht_fail(error, "Pages are not shown, since the blocks that are left out lie on them too");
    if (!ht_pass_require_every_block(pass, "judging the pages", error))
        return false;
    if (catalog->process.attached)
        return ht_fail(error,
                       "%s begins while its program was running, and pages cannot be judged without every "
                       "block; record from the start with heaptrace run",
                       pass->name);
    if (!catalog->has_addresses)
        return ht_fail(error, "%s: this %s has no real addresses, so its pages are unknown; %s", pass->name,
                       catalog->kind, way_out);
    if (!catalog->recorded && pages->overlapped > pages->placed / BLOCKS_PER_TOLERATED_OVERLAP)
        return ht_fail(error,
                       "%s: blocks overlap, first at event %" PRIu64 ", so these are no real addresses; %s",
                       pass->name, pages->first_overlap, way_out);
    return true;
}
