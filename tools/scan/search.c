/* Dijkstra's search, with a bucket for each cost. A step to a stack that the way has passed already is free,
 * so a list or a tree goes as a whole to whoever gets to it most cheaply. */
#include "tools/scan/search.h"

#include <stdlib.h>

#include "tools/scan/blocks.h"
#include "tools/support/sort.h"

/* How often the blocks of one stack point to those of another. A field points to the same kind of block in
 * most blocks of its own kind; an old address in unwritten bytes does so in very few. */

enum { STRAY_ONE_IN = 16 };

/* A stack's link to itself counts its blocks. */
typedef struct {
    uint64_t stacks;
    uint64_t count;
} link_record;

static uint64_t key_of(uint32_t holder, uint32_t held)
{
    return (uint64_t)holder << 32 | held;
}

static void add(ht_map *links, uint32_t holder, uint32_t held)
{
    ((link_record *)ht_map_at(links, key_of(holder, held)))->count++;
}

static uint64_t count_of(const ht_map *links, uint32_t holder, uint32_t held)
{
    uint32_t id = ht_map_find(links, key_of(holder, held));
    return id == HT_NO_ID ? 0 : ((const link_record *)ht_map_record(links, id))->count;
}

/* O(blocks + pointers). Release it with ht_map_clear. */
static ht_map links_count(const ht_snapshot *snapshot, const ht_blocks *blocks)
{
    ht_map links = ht_map_of(sizeof(link_record));
    for (const ht_scanned_block *block = blocks->items; block < blocks->items + blocks->count; block++) {
        add(&links, block->stack, block->stack);
        for (uint32_t i = 0; i < block->value_count; i++) {
            uint32_t held = ht_blocks_find(blocks, ht_snapshot_value(snapshot, block->first_value + i));
            if (held != HT_NO_ID && blocks->items[held].stack != block->stack)
                add(&links, block->stack, blocks->items[held].stack);
        }
    }
    return links;
}

/* Whether a pointer between blocks of these stacks is likely to be such a leftover.
 * In a list whose nodes come from several stacks, those of a rare one point back to the others. */
static bool link_is_stray(const ht_map *links, uint32_t holder, uint32_t held)
{
    return count_of(links, holder, held) * STRAY_ONE_IN <= count_of(links, holder, holder) &&
           count_of(links, held, holder) * 2 <
               count_of(links, held, held); /* NOLINT(readability-suspicious-call-argument) */
}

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
                    (link_is_stray(&self->links, block->stack, held->stack) ? STRAY_COST : 0);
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
            if (stack == block->stack || link_is_stray(&self->links, block->stack, stack))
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
        .links = links_count(snapshot, blocks),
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

enum { LENGTH_MAX = 24 };

typedef struct {
    uint64_t way_and_stack;
    uint64_t value;
} pair;

static pair *pair_of(ht_map *map, uint32_t way, uint32_t stack)
{
    return ht_map_at(map, (uint64_t)way << 32 | stack);
}

ht_ways ht_ways_create(size_t root_count)
{
    ht_ways ways = {.steps = ht_map_of(sizeof(pair))};
    for (uint32_t name = 0; name < root_count; name++)
        *HT_PUSH(ways.items) = (ht_way){HT_NO_ID, name, 0, 0};
    return ways;
}

void ht_ways_release(ht_ways *ways)
{
    free(ways->items.items);
    ht_map_clear(&ways->steps);
}

static uint32_t step_on(ht_ways *ways, uint32_t way, uint32_t stack)
{
    pair *step = pair_of(&ways->steps, way, stack);
    for (uint32_t at = way; !step->value && ways->items.items[at].length; at = ways->items.items[at].before)
        if (ways->items.items[at].stack == stack)
            step->value = at;
    if (!step->value) {
        ht_way longer = {way, stack, ways->items.items[way].length + 1, 0};
        step->value = ways->items.count;
        *HT_PUSH(ways->items) = longer;
    }
    return (uint32_t)step->value;
}

uint32_t ht_ways_extend(ht_ways *ways, uint32_t way, uint32_t stack)
{
    uint32_t next = step_on(ways, way, stack);
    if (ways->items.items[next].length <= LENGTH_MAX)
        return next;
    return step_on(ways, step_on(ways, way, HT_HOLDERS_CUT), stack);
}

bool ht_ways_passes(const ht_ways *ways, uint32_t way, uint32_t stack)
{
    for (const ht_way *at = &ways->items.items[way]; at->length; at = &ways->items.items[at->before])
        if (at->stack == stack)
            return true;
    return false;
}

uint32_t ht_ways_root(const ht_ways *ways, uint32_t way)
{
    while (ways->items.items[way].length)
        way = ways->items.items[way].before;
    return way;
}

/* `kept_as` has 1 more than each name's place in the scan, or 0. */
static void spell_out(const ht_ways *ways, const ht_roots *roots, uint32_t kept_as[], uint32_t id,
                      ht_held_way *held, ht_scan *scan)
{
    const ht_way *way = &ways->items.items[id];
    held->first_holder = scan->holders.count;
    held->holder_count = way->length;
    for (; way->length; way = &ways->items.items[way->before])
        *HT_AT(scan->holders, held->first_holder + way->length - 1) = way->stack;
    if (!kept_as[way->stack]) {
        *HT_PUSH(scan->roots) = ht_copy(roots->names.items[way->stack]);
        kept_as[way->stack] = (uint32_t)scan->roots.count;
    }
    held->root = kept_as[way->stack] - 1;
}

/* Where most of a stack's blocks go. */
typedef struct {
    uint64_t stack;
    uint32_t way, other_way;
} stack_ways;

void ht_ways_sum_up(const ht_ways *ways, const ht_roots *roots, const ht_blocks *blocks,
                    const ht_arrival arrivals[], ht_scan *scan)
{
    ht_map stacks = ht_map_of(sizeof(stack_ways));
    ht_map counts = ht_map_of(sizeof(pair)), other_counts = ht_map_of(sizeof(pair));
    for (uint32_t i = 0; i < blocks->count; i++) {
        const ht_scanned_block *block = &blocks->items[i];
        if (!arrivals[i].visited)
            continue;
        uint32_t place = ht_map_id(&stacks, block->stack), other = arrivals[arrivals[i].entry].other_way;
        stack_ways *commonest = ht_map_record(&stacks, place);
        ht_reachable_stack *held = HT_AT(scan->reachable, place);
        held->stack = block->stack;
        held->bytes += block->size;
        held->blocks++;
        uint64_t count = ++pair_of(&counts, arrivals[i].way, block->stack)->value;
        if (count > held->way.blocks) {
            held->way.blocks = count;
            commonest->way = arrivals[i].way;
        }
        count = other == HT_NO_ID ? 0 : ++pair_of(&other_counts, other, block->stack)->value;
        if (count > held->other_way.blocks) {
            held->other_way.blocks = count;
            commonest->other_way = other;
        }
    }
    uint32_t *kept_as = ht_alloc(roots->names.count, sizeof *kept_as);
    for (uint32_t place = 0; place < scan->reachable.count; place++) {
        ht_reachable_stack *held = &scan->reachable.items[place];
        const stack_ways *commonest = ht_map_record(&stacks, place);
        spell_out(ways, roots, kept_as, commonest->way, &held->way, scan);
        if (held->other_way.blocks > held->blocks / 2 &&
            ht_ways_root(ways, commonest->other_way) != ht_ways_root(ways, commonest->way))
            spell_out(ways, roots, kept_as, commonest->other_way, &held->other_way, scan);
        else
            held->other_way.blocks = 0;
    }
    free(kept_as);
    ht_map_clear(&stacks);
    ht_map_clear(&counts);
    ht_map_clear(&other_counts);
}
