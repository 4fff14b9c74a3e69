/* Dijkstra's search, with a bucket for each cost. A step to a stack that the way has passed already is free,
 * so a list or a tree goes as a whole to whoever gets to it most cheaply. */
#include "tools/scan/search.h"

#include <stdlib.h>

#include "tools/scan/links.h"
#include "tools/support/sort.h"

enum { NEW_STACK_COST = 2, INTERIOR_COST = 3, STRAY_COST = 16, UNOFFERED = UINT16_MAX };

/* A thread points to whatever it is working on, so a variable comes first unless its way is very long. */
static const uint32_t root_costs[] = {
    [HT_ROOT_THREAD] = 40, [HT_ROOT_OTHER] = 48, [HT_ROOT_REGISTER] = 56, [HT_ROOT_UNCLAIMED] = 48};

typedef HT_ARRAY(uint32_t) block_list;

typedef struct {
    const ht_snapshot *snapshot;
    const ht_blocks *blocks;
    const ht_areas *unclaimed;
    ht_ways *ways;
    ht_map links;
    ht_arrival *arrivals;
    HT_ARRAY(block_list) buckets;
    uint32_t level;            /* the cost of the bucket that is being emptied */
    block_list flood;          /* blocks that cost no more than that, and so come before the bucket's next */
    bool *claimed;             /* by unclaimed area */
    HT_ARRAY(size_t) to_visit; /* those that have been claimed and not yet read */
} searcher;

/* The block that the value points into, unless that has been visited. */
static uint32_t follow(searcher *self, uint64_t value)
{
    uint32_t block = ht_blocks_find(self->blocks, value);
    if (block != HT_NO_ID)
        return self->arrivals[block].visited ? HT_NO_ID : block;
    size_t area = ht_areas_find(self->unclaimed, value);
    if (area < self->unclaimed->count && !self->claimed[area]) {
        self->claimed[area] = true;
        *HT_PUSH(self->to_visit) = area;
    }
    return HT_NO_ID;
}

static void offer(searcher *self, uint32_t block, uint32_t way, uint32_t entry, uint32_t cost)
{
    ht_arrival *arrival = &self->arrivals[block];
    cost = (uint32_t)ht_min(cost, UNOFFERED - 1);
    if (cost > self->level && cost >= arrival->cost)
        return;
    *arrival = (ht_arrival){.way = way, .entry = entry, .other_way = HT_NO_ID, .cost = (uint16_t)cost};
    arrival->visited = cost <= self->level;
    block_list *list = arrival->visited ? &self->flood : HT_AT(self->buckets, cost);
    *HT_PUSH(*list) = block;
}

static uint32_t cost_of_entering(const ht_scanned_block *block, uint64_t value)
{
    return NEW_STACK_COST + (value == block->address ? 0 : INTERIOR_COST);
}

static void visit(searcher *self, uint32_t index)
{
    const ht_scanned_block *block = &self->blocks->items[index];
    if (block->value_count == 0)
        return;
    ht_arrival from = self->arrivals[index];
    uint32_t way = ht_ways_extend(self->ways, from.way, block->stack);
    ht_way *own = &self->ways->items.items[way];
    own->cost = own->cost ? own->cost : from.cost;
    for (uint32_t i = 0; i < block->value_count; i++) {
        uint64_t value = ht_snapshot_value(self->snapshot, block->first_value + i);
        uint32_t next = follow(self, value), cost = own->cost;
        if (next == HT_NO_ID)
            continue;
        const ht_scanned_block *held = &self->blocks->items[next];
        if (!ht_ways_passes(self->ways, way, held->stack))
            cost += cost_of_entering(held, value) +
                    (ht_link_is_stray(&self->links, block->stack, held->stack) ? STRAY_COST : 0);
        offer(self, next, way, from.entry, cost);
    }
}

static void empty_buckets(searcher *self)
{
    for (self->level = 0; self->level < self->buckets.count; self->level++) {
        block_list bucket = self->buckets.items[self->level];
        for (size_t i = 0; i < bucket.count; i++) {
            if (self->arrivals[bucket.items[i]].visited)
                continue;
            self->arrivals[bucket.items[i]].visited = true;
            visit(self, bucket.items[i]);
            while (self->flood.count)
                visit(self, self->flood.items[--self->flood.count]);
        }
        free(bucket.items);
    }
    self->buckets.count = self->level = 0;
}

static void offer_root(searcher *self, const ht_root *root)
{
    uint32_t block = follow(self, root->value);
    if (block != HT_NO_ID)
        offer(self, block, root->name, block,
              root_costs[root->kind] + cost_of_entering(&self->blocks->items[block], root->value));
}

/* Among equals, the root with more pointers wins: a list's head has two, and a pointer to its newest entry
 * one. */
static void offer_roots(searcher *self, const ht_roots *roots)
{
    double *counts = ht_alloc(roots->names.count, sizeof *counts);
    double *weights = ht_alloc(roots->words.count, sizeof *weights);
    for (size_t i = 0; i < roots->words.count; i++)
        counts[roots->words.items[i].name]++;
    for (size_t i = 0; i < roots->words.count; i++)
        weights[i] = counts[roots->words.items[i].name];
    uint32_t *order = ht_order_by_weight(weights, roots->words.count);
    for (size_t i = 0; i < roots->words.count; i++)
        if (roots->words.items[order[i]].kind != HT_ROOT_UNCLAIMED)
            offer_root(self, &roots->words.items[order[i]]);
    free(order);
    free(weights);
    free(counts);
}

static void offer_claimed(searcher *self, const ht_roots *roots, ht_area area)
{
    size_t at = roots->words.count;
    for (size_t step = at; step > 0; step /= 2)
        while (at >= step && roots->words.items[at - step].address >= area.start)
            at -= step;
    for (; at < roots->words.count && roots->words.items[at].address < area.end; at++)
        offer_root(self, &roots->words.items[at]);
}

/* The block that the value points to the start of, if its way starts there. */
static ht_arrival *entry_at(const searcher *self, uint64_t value)
{
    uint32_t block = ht_blocks_find(self->blocks, value);
    return block != HT_NO_ID && self->arrivals[block].entry == block &&
                   self->blocks->items[block].address == value
               ? &self->arrivals[block]
               : NULL;
}

static void note_other_way(const searcher *self, ht_arrival *entry, uint32_t way, uint32_t cost)
{
    if (ht_ways_root(self->ways, way) != entry->way && (entry->other_way == HT_NO_ID || cost < entry->cost)) {
        entry->other_way = way;
        entry->cost = (uint16_t)cost;
    }
}

/* Where two roots lead to the very same block, nothing tells the owner from a pointer that is kept for
 * convenience. */
static void find_other_ways(searcher *self, const ht_roots *roots)
{
    for (size_t i = 0; i < roots->words.count; i++) {
        const ht_root *root = &roots->words.items[i];
        ht_arrival *entry = root->kind <= HT_ROOT_OTHER ? entry_at(self, root->value) : NULL;
        if (entry)
            note_other_way(self, entry, root->name, root_costs[root->kind]);
    }
    for (uint32_t index = 0; index < self->blocks->count; index++) {
        const ht_scanned_block *block = &self->blocks->items[index];
        for (uint32_t i = 0; i < block->value_count && self->arrivals[index].visited; i++) {
            ht_arrival *entry = entry_at(self, ht_snapshot_value(self->snapshot, block->first_value + i));
            uint32_t stack = entry ? self->blocks->items[entry - self->arrivals].stack : block->stack;
            if (stack == block->stack || ht_link_is_stray(&self->links, block->stack, stack))
                continue;
            uint32_t way = ht_ways_extend(self->ways, self->arrivals[index].way, block->stack);
            note_other_way(self, entry, way, self->ways->items.items[way].cost);
        }
    }
}

ht_arrival *ht_search_ways(const ht_snapshot *snapshot, const ht_blocks *blocks, const ht_roots *roots,
                           const ht_areas *unclaimed, ht_ways *ways)
{
    searcher self = {
        .snapshot = snapshot,
        .blocks = blocks,
        .unclaimed = unclaimed,
        .ways = ways,
        .links = ht_links_count(snapshot, blocks),
        .arrivals = ht_alloc(blocks->count, sizeof *self.arrivals),
        .claimed = ht_alloc(unclaimed->count, sizeof *self.claimed),
    };
    for (uint32_t i = 0; i < blocks->count; i++)
        self.arrivals[i] = (ht_arrival){HT_NO_ID, HT_NO_ID, HT_NO_ID, UNOFFERED, false};
    offer_roots(&self, roots);
    for (empty_buckets(&self); self.to_visit.count; empty_buckets(&self))
        offer_claimed(&self, roots, unclaimed->items[self.to_visit.items[--self.to_visit.count]]);
    find_other_ways(&self, roots);
    ht_map_clear(&self.links);
    free(self.buckets.items);
    free(self.flood.items);
    free(self.claimed);
    free(self.to_visit.items);
    return self.arrivals;
}
