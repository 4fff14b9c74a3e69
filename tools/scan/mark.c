#include "tools/scan/mark.h"

#include <stdlib.h>
#include <string.h>

#include "tools/scan/ways.h"

typedef struct {
    const ht_snapshot *snapshot;
    const ht_blocks *blocks;
    const ht_areas *unclaimed;
    ht_ways ways;
    uint32_t *way_to; /* by block; HT_NO_ID until it is reached */
    uint32_t *queue;  /* of blocks. Breadth first, so that each gets a shortest way. */
    uint32_t queued, visited;
    bool *claimed;             /* by unclaimed area */
    HT_ARRAY(size_t) to_visit; /* those that have been claimed and not yet read */
} marker;

static void reach(marker *self, uint64_t value, uint32_t way)
{
    uint32_t block = ht_blocks_find(self->blocks, value);
    if (block == HT_NO_ID) {
        size_t area = ht_areas_find(self->unclaimed, value);
        if (area < self->unclaimed->count && !self->claimed[area]) {
            self->claimed[area] = true;
            *HT_PUSH(self->to_visit) = area;
        }
    } else if (self->way_to[block] == HT_NO_ID) {
        self->way_to[block] = way;
        self->queue[self->queued++] = block;
    }
}

static void visit_queue(marker *self)
{
    while (self->visited < self->queued) {
        uint32_t index = self->queue[self->visited++];
        const ht_scanned_block *block = &self->blocks->items[index];
        if (block->value_count == 0)
            continue;
        uint32_t way = ht_ways_extend(&self->ways, self->way_to[index], block->stack);
        for (uint32_t i = 0; i < block->value_count; i++)
            reach(self, ht_snapshot_value(self->snapshot, block->first_value + i), way);
    }
}

static void visit_claimed(marker *self, const ht_roots *roots, ht_area area)
{
    size_t at = roots->words.count;
    for (size_t step = at; step > 0; step /= 2)
        while (at >= step && roots->words.items[at - step].address >= area.start)
            at -= step;
    for (; at < roots->words.count && roots->words.items[at].address < area.end; at++)
        reach(self, roots->words.items[at].value, roots->words.items[at].name);
    visit_queue(self);
}

static void mark_reachable(marker *self, const ht_roots *roots)
{
    for (ht_root_kind kind = HT_ROOT_VARIABLE; kind < HT_ROOT_UNCLAIMED; kind++) {
        for (size_t i = 0; i < roots->words.count; i++)
            if (roots->words.items[i].kind == kind)
                reach(self, roots->words.items[i].value, roots->words.items[i].name);
        visit_queue(self);
    }
    while (self->to_visit.count)
        visit_claimed(self, roots, self->unclaimed->items[self->to_visit.items[--self->to_visit.count]]);
}

static void list_lost(const marker *self, ht_scan *scan)
{
    const ht_blocks *blocks = self->blocks;
    uint32_t *place = self->queue, count = 0;
    for (uint32_t i = 0; i < blocks->count; i++)
        place[i] = self->way_to[i] == HT_NO_ID ? count++ : HT_NO_ID;
    for (uint32_t i = 0; i < blocks->count; i++) {
        const ht_scanned_block *block = &blocks->items[i];
        if (place[i] == HT_NO_ID)
            continue;
        size_t first_link = scan->links.count;
        for (uint32_t at = 0; at < block->value_count; at++) {
            uint32_t held =
                ht_blocks_find(blocks, ht_snapshot_value(self->snapshot, block->first_value + at));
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

void ht_mark_blocks(const ht_snapshot *snapshot, const ht_blocks *blocks, const ht_roots *roots,
                    const ht_areas *unclaimed, ht_scan *scan)
{
    marker self = {
        .snapshot = snapshot,
        .blocks = blocks,
        .unclaimed = unclaimed,
        .ways = ht_ways_create(roots->names.count),
        .way_to = ht_alloc(blocks->count, sizeof *self.way_to),
        .queue = ht_alloc(blocks->count, sizeof *self.queue),
        .claimed = ht_alloc(unclaimed->count, sizeof *self.claimed),
    };
    memset(self.way_to, UINT8_MAX, blocks->count * sizeof *self.way_to);
    mark_reachable(&self, roots);
    ht_ways_sum_up(&self.ways, roots, blocks, self.way_to, scan);
    list_lost(&self, scan);
    find_indirect(scan, self.queue);
    ht_ways_release(&self.ways);
    free(self.way_to);
    free(self.queue);
    free(self.claimed);
    free(self.to_visit.items);
}
