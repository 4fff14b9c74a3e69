#include "tools/scan/mark.h"

#include <stdlib.h>

#include "tools/scan/search.h"

/* `place` is room for a number for each block. */
static void list_lost(const ht_snapshot *snapshot, const ht_blocks *blocks, const ht_arrival arrivals[],
                      uint32_t place[], ht_scan *scan)
{
    for (uint32_t i = 0, count = 0; i < blocks->count; i++)
        place[i] = arrivals[i].visited ? HT_NO_ID : count++;
    for (uint32_t i = 0; i < blocks->count; i++) {
        const ht_scanned_block *block = &blocks->items[i];
        if (place[i] == HT_NO_ID)
            continue;
        size_t first_link = scan->links.count;
        for (uint32_t at = 0; at < block->value_count; at++) {
            uint32_t held = ht_blocks_find(blocks, ht_snapshot_value(snapshot, block->first_value + at));
            if (held != HT_NO_ID && held != i && place[held] != HT_NO_ID)
                *HT_PUSH(scan->links) = place[held];
        }
        *HT_PUSH(scan->lost) =
            (ht_lost_block){block->size, block->stack, false, first_link, scan->links.count - first_link};
    }
}

/* Each block that nothing has led to so far is taken as lost, and all others that it leads to as indirect. So
 * a cycle that nothing else holds keeps one lost block. */
static void find_indirect(ht_scan *scan, uint32_t pending[])
{
    for (uint32_t leader = 0; leader < scan->lost.count; leader++) {
        size_t count = 0;
        if (!scan->lost.items[leader].indirect)
            pending[count++] = leader;
        while (count) {
            const ht_lost_block *block = &scan->lost.items[pending[--count]];
            for (size_t i = 0; i < block->link_count; i++) {
                uint32_t held = scan->links.items[block->first_link + i];
                if (held != leader && !scan->lost.items[held].indirect) {
                    scan->lost.items[held].indirect = true;
                    pending[count++] = held;
                }
            }
        }
    }
}

static bool holds_lost_block(const ht_snapshot *snapshot, const ht_blocks *blocks,
                             const ht_arrival arrivals[], ht_area area)
{
    size_t page = 0, rank = ht_snapshot_rank(snapshot, area.start, &page);
    for (size_t end = ht_snapshot_rank(snapshot, area.end, &page); rank < end; rank++) {
        uint32_t block = ht_blocks_find(blocks, ht_snapshot_value(snapshot, rank));
        if (block != HT_NO_ID && !arrivals[block].visited)
            return true;
    }
    return false;
}

void ht_mark_blocks(const ht_capture *capture, const ht_blocks *blocks, const ht_roots *roots,
                    const ht_areas *unclaimed, ht_scan *scan)
{
    const ht_snapshot *snapshot = &capture->snapshot;
    ht_ways ways = ht_ways_create(roots->names.count);
    ht_arrival *arrivals = ht_search_ways(snapshot, blocks, roots, unclaimed, &ways);
    ht_ways_sum_up(&ways, roots, blocks, arrivals, scan);
    uint32_t *numbers = ht_alloc(blocks->count, sizeof *numbers);
    list_lost(snapshot, blocks, arrivals, numbers, scan);
    find_indirect(scan, numbers);
    for (size_t i = 0; i < capture->doubtful_frames.count; i++)
        if (holds_lost_block(snapshot, blocks, arrivals, capture->doubtful_frames.items[i]))
            scan->doubts |= HT_SCAN_DOUBTFUL_FRAMES;
    if (snapshot->has_holes && scan->lost.count)
        scan->doubts |= HT_SCAN_UNREADABLE;
    ht_ways_release(&ways);
    free(arrivals);
    free(numbers);
}
