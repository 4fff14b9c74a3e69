#include "tools/analysis/frag/layout.h"

#include "tools/support/memory.h"
#include "tools/support/ranges.h"

#include <stdlib.h>

/* Paints ranges into a tree as ht_ranges_paint does, but in batches of neighbours. A program frees its blocks
 * in any order, and painting each at once would miss the cache several times. */

typedef struct ht_batch_painter ht_batch_painter;

enum { ZONE_SHIFT = 15, BATCHES = 2048, BATCH_RANGES = 255 };

struct ht_batch_painter {
    ht_ranges *painted;
    /* By zone, modulo their count. */
    uint8_t counts[BATCHES];
    ht_range batches[BATCHES][BATCH_RANGES];
};

static ht_batch_painter *batch_painter_create(void)
{
    ht_batch_painter *painter = ht_alloc(1, sizeof *painter);
    painter->painted = ht_ranges_create();
    return painter;
}

static void batch_painter_destroy(ht_batch_painter *painter)
{
    ht_ranges_destroy(painter->painted);
    free(painter);
}

static void paint_batch(ht_batch_painter *painter, size_t at)
{
    for (size_t i = 0; i < painter->counts[at]; i++)
        ht_ranges_paint(painter->painted, painter->batches[at][i]);
    painter->counts[at] = 0;
}

static void batch_paint(ht_batch_painter *painter, ht_range range)
{
    uint64_t first = range.start >> ZONE_SHIFT, last = (range.end - 1) >> ZONE_SHIFT;
    if (first == last) {
        size_t at = first % BATCHES;
        painter->batches[at][painter->counts[at]++] = range;
        if (painter->counts[at] == BATCH_RANGES)
            paint_batch(painter, at);
        return;
    }
    for (uint64_t zone = first; zone <= last && zone - first < BATCHES; zone++)
        paint_batch(painter, zone % BATCHES);
    ht_ranges_paint(painter->painted, range);
}

/* The tree, with all that has been painted so far. It is the painter's. */
static ht_ranges *batch_painter_result(ht_batch_painter *painter)
{
    for (size_t at = 0; at < BATCHES; at++)
        paint_batch(painter, at);
    return painter->painted;
}

static uint64_t page_of(uint64_t address)
{
    return address - address % HT_PAGE_SIZE;
}

uint64_t ht_layout_padding(const ht_layout *layout, size_t i)
{
    if (i + 1 == layout->blocks.count)
        return 0;
    uint64_t gap = layout->blocks.items[i + 1].start - layout->blocks.items[i].end;
    return gap < HT_PADDING_LIMIT ? gap : 0;
}

/* The pinned bytes of a page that lie just before block `i`, which may be one past the last. */
static ht_range pinned_before(const ht_layout *layout, size_t i, uint64_t page)
{
    uint64_t start = ht_max(page, i ? layout->blocks.items[i - 1].end : 0);
    uint64_t end =
        ht_min(page + HT_PAGE_SIZE, i < layout->blocks.count ? layout->blocks.items[i].start : UINT64_MAX);
    if (start >= end || (i && ht_layout_padding(layout, i - 1)))
        return (ht_range){0};
    return (ht_range){.start = start, .end = end};
}

bool ht_layout_next_page(const ht_layout *layout, ht_page *page)
{
    const ht_range *blocks = layout->blocks.items;
    size_t first = page->end_block;
    uint64_t address;
    if (first && blocks[first - 1].end > page->address + HT_PAGE_SIZE)
        address = page_of(blocks[--first].end - 1);
    else if (first < layout->blocks.count)
        address = page_of(blocks[first].start);
    else
        return false;

    *page = (ht_page){address, first, first + 1, page->end_hole, page->end_hole, 0, 0};
    uint64_t end = address + HT_PAGE_SIZE;
    while (page->end_block < layout->blocks.count && blocks[page->end_block].start < end)
        page->end_block++;
    while (page->end_hole < layout->holes.count && layout->holes.items[page->end_hole].start < end)
        page->end_hole++;
    for (size_t i = first; i <= page->end_block; i++) {
        ht_range pinned = pinned_before(layout, i, address);
        page->pinned_bytes += pinned.end - pinned.start;
    }
    page->bytes_beyond = ht_max(page_of(blocks[page->end_block - 1].end - 1), end) - end;
    return true;
}

/* Blocks that stay to the end and keep most pages in use would do so in a program that ran on. So a last fall
 * is a mere shutdown only if it gives up most of the pages. */
ht_layout ht_layout_of(ht_occupancy *pages, const ht_pass *pass)
{
    enum { LARGE_HEAP = 1 << 20 };
    const ht_last_fall *fall = &pages->fall;
    bool exits = pass && (!pass->catalog->recorded || pass->catalog->clean_exit) &&
                 pass->to >= pass->whole.events && pass->end_ms < fall->deadline;
    bool frees_most = exits && pages->now.use.live_bytes < fall->live_bytes / 2;
    bool shuts_down = frees_most && pages->now.use.page_bytes < pages->pages_before_fall / 2;
    bool goes_back = shuts_down && pages->wanted_event == HT_WORST_EVENT && fall->live_bytes >= LARGE_HEAP;
    ht_remembered *moment = goes_back ? &pages->before_fall : ht_occupancy_latest(pages);
    return (ht_layout){.state = moment->state,
                       .shutdown_event = frees_most ? fall->event : HT_LAST_EVENT,
                       .before_shutdown = moment != ht_occupancy_latest(pages),
                       .in_shutdown = shuts_down && moment->state.event > fall->event,
                       .blocks = ht_occupancy_recall(pages, moment)};
}

static ht_ranges *pinned_ranges(const ht_layout *layout)
{
    ht_ranges *ranges = ht_ranges_create();
    for (ht_page page = {0}; ht_layout_next_page(layout, &page);) {
        for (size_t i = page.first_block; i <= page.end_block; i++) {
            ht_range pinned = pinned_before(layout, i, page.address);
            if (pinned.end)
                ht_ranges_insert(ranges, pinned);
        }
    }
    return ranges;
}

/* From its first pinned byte to its last in one stroke, so that a block's size does not add to its cost. */
static void paint_freed(void *self, const ht_event *event)
{
    const ht_layout *layout = self;
    ht_ranges *pinned = layout->pinned;
    const ht_block *block = &event->before;
    ht_range range = {block->address, block->address + block->size, block->stack};
    if ((event->effect != HT_FREED && event->effect != HT_RESIZED) || range.end <= range.start ||
        event->number > layout->state.event)
        return;
    ht_range first = ht_ranges_first_beyond(pinned, range.start);
    if (!first.end || first.start >= range.end)
        return;
    ht_ranges_seek(pinned, range.end);
    range.start = ht_max(range.start, first.start);
    range.end = ht_min(range.end, ht_ranges_previous(pinned).end);
    batch_paint(layout->freed, range);
}

ht_observer ht_layout_hole_finder(ht_layout *layout)
{
    layout->pinned = pinned_ranges(layout);
    layout->freed = batch_painter_create();
    return (ht_observer){.on_event = paint_freed, .self = layout};
}

void ht_layout_cut_holes(ht_layout *layout)
{
    ht_ranges *pinned = layout->pinned, *freed = batch_painter_result(layout->freed);
    ht_ranges_seek(pinned, 0);
    for (ht_range gap; (gap = ht_ranges_next(pinned)).end;) {
        ht_ranges_first_beyond(freed, gap.start);
        for (ht_range past; (past = ht_ranges_next(freed)).end && past.start < gap.end;)
            *HT_PUSH(layout->holes) =
                (ht_range){ht_max(past.start, gap.start), ht_min(past.end, gap.end), past.tag};
    }
}

void ht_layout_release(ht_layout *layout)
{
    if (layout->pinned) {
        ht_ranges_destroy(layout->pinned);
        batch_painter_destroy(layout->freed);
    }
    free(layout->blocks.items);
    free(layout->holes.items);
}
