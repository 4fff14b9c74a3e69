#include "tools/scan/ways.h"

#include <stdlib.h>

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
