#include "tools/input/spaces/space.h"

#include <stdlib.h>

typedef struct {
    uint64_t key;
    size_t at;
} block_place;

/* `at_peak` is brought up to date only when `live` is about to change, so a new peak costs nothing. */
typedef struct {
    uint64_t key; /* the space's id in the upper half */
    uint64_t live, at_peak;
    uint64_t peaks; /* the space's, when `at_peak` was taken */
} stack_level;

ht_space_tables ht_space_tables_empty(bool keeps_levels)
{
    return (ht_space_tables){ht_map_of(sizeof(block_place)), ht_map_of(sizeof(stack_level)), keeps_levels};
}

void ht_space_tables_release(ht_space_tables *tables)
{
    ht_map_clear(&tables->places);
    ht_map_clear(&tables->stacks);
}

void ht_space_release(ht_space *space)
{
    free(space->name);
    free(space->blocks.items);
    free(space->levels.items);
}

static uint64_t key_of(const ht_space *space, uint64_t address)
{
    return address + space->id * HT_GOLDEN;
}

/* Two spaces' keys meet only in a damaged trace, and then the place may be the other's. */
const ht_block *ht_space_block(const ht_space *space, uint64_t address)
{
    const ht_map *places = &space->tables->places;
    uint32_t id = ht_map_find(places, key_of(space, address));
    size_t at = id == HT_NO_ID ? SIZE_MAX : ((const block_place *)ht_map_record(places, id))->at;
    return at < space->blocks.count && space->blocks.items[at].address == address ? &space->blocks.items[at]
                                                                                  : NULL;
}

static uint64_t bytes_at_peak(const ht_space *space, const stack_level *level)
{
    return level->peaks == space->peaks ? level->at_peak : level->live;
}

/* A loss is given as its wrapped negative. The space malloc has the report for its sites. */
static void add_bytes(ht_space *space, uint32_t stack, uint64_t change)
{
    space->live_bytes += change;
    if (space->id == 0)
        return;
    stack_level *level = ht_map_at(&space->tables->stacks, (uint64_t)space->id << 32 | stack);
    level->at_peak = bytes_at_peak(space, level);
    level->peaks = space->peaks;
    level->live += change;
}

static void put_block(ht_space *space, size_t at, ht_block block)
{
    *HT_AT(space->blocks, at) = block;
    ((block_place *)ht_map_at(&space->tables->places, key_of(space, block.address)))->at = at;
}

static void drop_block(ht_space *space, uint64_t address)
{
    const ht_block *block = ht_space_block(space, address);
    if (!block)
        return;
    add_bytes(space, block->stack, -block->size);
    put_block(space, (size_t)(block - space->blocks.items), space->blocks.items[space->blocks.count - 1]);
    space->blocks.count--;
    ht_map_remove(&space->tables->places, key_of(space, address));
}

static void note_level(ht_space *space, uint64_t time_ms)
{
    if (!space->levels.count || space->levels.items[space->levels.count - 1].time_ms != time_ms)
        *HT_PUSH(space->levels) = (ht_level){.time_ms = time_ms};
    ht_level *level = &space->levels.items[space->levels.count - 1];
    level->high = ht_max(level->high, level->last = space->live_bytes);
}

void ht_space_apply(ht_space *space, const ht_call *call)
{
    space->used = true;
    if (space->queue)
        *HT_PUSH(*space->queue) = *call;
    if (call->old_address && (call->address || !call->size))
        drop_block(space, call->old_address);
    if (call->address)
        drop_block(space, call->address);
    if (call->address && call->op != HT_FREE) {
        put_block(space, space->blocks.count,
                  (ht_block){call->address, call->size, call->thread, call->stack});
        add_bytes(space, call->stack, call->size);
    }
    if (space->live_bytes > space->peak_bytes) {
        space->peak_bytes = space->live_bytes;
        space->peaks++;
    }
    if (space->tables->keeps_levels)
        note_level(space, call->time_ms);
}

ht_space_list ht_space_figures_of(ht_space *const spaces[], size_t count)
{
    ht_space_list list = {0};
    size_t *places = ht_alloc(count, sizeof *places);
    for (size_t i = 0; i < count; i++) {
        const ht_space *space = spaces[i];
        if (!space->used)
            continue;
        places[i] = list.count;
        ht_space_figures *figures = HT_PUSH(list);
        *figures = (ht_space_figures){
            .name = ht_copy(space->name), .peak_bytes = space->peak_bytes, .live_bytes = space->live_bytes};
        for (size_t level = 0; level < space->levels.count; level++)
            *HT_PUSH(figures->levels) = space->levels.items[level];
    }
    const ht_map *stacks = &spaces[0]->tables->stacks;
    for (uint32_t id = 0; id < stacks->count && list.count; id++) {
        const stack_level *level = ht_map_record(stacks, id);
        ht_stack_bytes held = {(uint32_t)level->key, bytes_at_peak(spaces[level->key >> 32], level)};
        if (held.bytes)
            *HT_PUSH(list.items[places[level->key >> 32]].at_peak) = held;
    }
    free(places);
    return list;
}
