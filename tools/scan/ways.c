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
        *HT_PUSH(ways.items) = (ht_way){HT_NO_ID, name, 0};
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
        ht_way longer = {way, stack, ways->items.items[way].length + 1};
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

/* `kept_as` has 1 more than each name's place in the scan, or 0. */
static void spell_out(const ht_ways *ways, const ht_roots *roots, uint32_t kept_as[],
                      ht_reachable_stack *held, ht_scan *scan)
{
    const ht_way *way = &ways->items.items[held->root];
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

void ht_ways_sum_up(const ht_ways *ways, const ht_roots *roots, const ht_blocks *blocks,
                    const uint32_t way_to[], ht_scan *scan)
{
    ht_map stacks = ht_map_of(sizeof(uint64_t)), counts = ht_map_of(sizeof(pair));
    for (uint32_t i = 0; i < blocks->count; i++) {
        const ht_scanned_block *block = &blocks->items[i];
        if (way_to[i] == HT_NO_ID)
            continue;
        uint32_t place = ht_map_id(&stacks, block->stack);
        ht_reachable_stack *held = HT_AT(scan->reachable, place);
        held->stack = block->stack;
        held->bytes += block->size;
        held->blocks++;
        uint64_t count = ++pair_of(&counts, way_to[i], block->stack)->value;
        if (count > held->blocks_on_way) {
            held->blocks_on_way = count;
            held->root = way_to[i]; /* until it is spelled out */
        }
    }
    uint32_t *kept_as = ht_alloc(roots->names.count, sizeof *kept_as);
    for (size_t i = 0; i < scan->reachable.count; i++)
        spell_out(ways, roots, kept_as, &scan->reachable.items[i], scan);
    free(kept_as);
    ht_map_clear(&stacks);
    ht_map_clear(&counts);
}
