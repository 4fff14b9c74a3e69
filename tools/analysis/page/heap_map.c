#include "tools/analysis/page/heap_map.h"

#include "tools/support/sort.h"

#include <stdlib.h>
#include <string.h>

/* Two sites whose blocks alternate would otherwise win the rows by turns, and look like stripes. */
enum { TIE_PART = 32 };

typedef struct {
    uint64_t key; /* the row in the high half, the owner in the low half */
    uint64_t bytes;
} share;

typedef struct {
    uint64_t row_total;
    uint64_t bytes;
    uint32_t owner;
} leader;

void ht_heap_map_init(ht_heap_map *map, uint64_t size, uint64_t page_size)
{
    *map = (ht_heap_map){.size = size,
                         .by_site.settled = ht_map_of(sizeof(share)),
                         .by_thread.settled = ht_map_of(sizeof(share))};
    if (size == 0)
        return;
    map->row_bytes = (size - 1) / HT_HEAP_MAP_ROWS + 1;
    if (map->row_bytes > page_size)
        map->row_bytes = ht_round_up(map->row_bytes, page_size);
    map->rows = (uint32_t)((size - 1) / map->row_bytes + 1);
}

void ht_heap_map_release(ht_heap_map *map)
{
    free(map->cells.items);
    ht_map_clear(&map->by_site.settled);
    ht_map_clear(&map->by_thread.settled);
}

static void settle(ht_row_shares *shares, uint64_t row)
{
    if (shares->pending[row].change == 0)
        return;
    share *entry = ht_map_at(&shares->settled, row << 32 | shares->pending[row].owner);
    entry->bytes += shares->pending[row].change;
    shares->pending[row].change = 0;
    if (entry->bytes == 0)
        ht_map_remove(&shares->settled, entry->key);
}

static void change_share(ht_row_shares *shares, uint64_t row, uint32_t owner, uint64_t change)
{
    if (shares->pending[row].owner != owner)
        settle(shares, row);
    shares->pending[row].owner = owner;
    shares->pending[row].change += change;
}

static void paint(ht_heap_map *map, ht_extent extent, uint32_t site, uint32_t thread, bool adding)
{
    if (extent.index >= map->size)
        return;
    uint64_t left = ht_min(extent.size, map->size - extent.index);
    uint64_t room = map->row_bytes - extent.index % map->row_bytes;
    for (uint64_t row = extent.index / map->row_bytes; left > 0; row++, room = map->row_bytes) {
        uint64_t bytes = ht_min(left, room);
        change_share(&map->by_site, row, site, adding ? bytes : -bytes);
        change_share(&map->by_thread, row, thread, adding ? bytes : -bytes);
        left -= bytes;
    }
}

void ht_heap_map_add(ht_heap_map *map, ht_extent extent, uint32_t site, uint32_t thread)
{
    paint(map, extent, site, thread, true);
}

void ht_heap_map_remove(ht_heap_map *map, ht_extent extent, uint32_t site, uint32_t thread)
{
    paint(map, extent, site, thread, false);
}

static void find_leaders(ht_row_shares *rows, leader leaders[])
{
    for (uint64_t row = 0; row < HT_HEAP_MAP_ROWS; row++)
        settle(rows, row);
    const ht_map *shares = &rows->settled;
    for (uint32_t id = 0; id < shares->id_limit; id++) {
        const share *entry = ht_map_record(shares, id);
        if (entry->bytes == 0) /* a removed record */
            continue;
        leader *best = &leaders[entry->key >> 32];
        best->row_total += entry->bytes;
        best->bytes = ht_max(best->bytes, entry->bytes);
        best->owner = UINT32_MAX;
    }
    for (uint32_t id = 0; id < shares->id_limit; id++) {
        const share *entry = ht_map_record(shares, id);
        if (entry->bytes == 0)
            continue;
        leader *best = &leaders[entry->key >> 32];
        if (entry->bytes >= best->bytes - best->bytes / TIE_PART)
            best->owner = (uint32_t)ht_min(best->owner, (uint32_t)entry->key);
    }
}

static uint8_t fill_of(uint64_t used, uint64_t size)
{
    if (used == 0)
        return 0;
    if (used >= size)
        return HT_CELL_FULL;
    uint64_t nearest = (uint64_t)((double)used / (double)size * HT_CELL_FULL + 0.5);
    return (uint8_t)ht_max(1, ht_min(nearest, HT_CELL_FULL - 1));
}

void ht_heap_map_add_column(ht_heap_map *map)
{
    leader sites[HT_HEAP_MAP_ROWS] = {0}, threads[HT_HEAP_MAP_ROWS] = {0};
    find_leaders(&map->by_site, sites);
    find_leaders(&map->by_thread, threads);
    for (uint32_t row = 0; row < map->rows; row++) {
        uint64_t size = ht_min(map->row_bytes, map->size - row * map->row_bytes);
        *HT_PUSH(map->cells) =
            (ht_cell){fill_of(sites[row].row_total, size), sites[row].owner, threads[row].owner};
    }
}

enum { PAGE_SHIFT = 12, MOST_UNITS = 4096 };

typedef struct {
    uint64_t number; /* its address, shifted */
    uint64_t position;
} unit;

void ht_address_space_init(ht_address_space *space)
{
    *space = (ht_address_space){.units = ht_map_of(sizeof(unit)), .unit_shift = PAGE_SHIFT};
}

void ht_address_space_release(ht_address_space *space)
{
    ht_map_clear(&space->units);
    free(space->ranges.items);
}

/* Units are never removed, so their ids are 0 to count - 1. */
static const unit *unit_at(const ht_address_space *space, uint32_t id)
{
    return ht_map_record(&space->units, id);
}

static void double_units(ht_address_space *space)
{
    ht_map doubled = ht_map_of(sizeof(unit));
    for (uint32_t id = 0; id < space->units.count; id++)
        ht_map_at(&doubled, unit_at(space, id)->number / 2);
    ht_map_clear(&space->units);
    space->units = doubled;
    space->unit_shift++;
    memset(space->recent_units, 0, sizeof space->recent_units);
}

void ht_address_space_add(ht_address_space *space, uint64_t address, uint64_t size)
{
    if (size == 0)
        return;
    uint64_t last_byte = address + ht_min(size - 1, UINT64_MAX - address);
    while (size >> space->unit_shift > MOST_UNITS)
        double_units(space);
    for (uint64_t number = address >> space->unit_shift; number <= last_byte >> space->unit_shift; number++) {
        uint64_t *recent = &space->recent_units[number % HT_RECENT_UNITS];
        if (*recent != number + 1)
            ht_map_at(&space->units, number);
        *recent = number + 1;
    }
    while (space->units.count > MOST_UNITS)
        double_units(space);
}

void ht_address_space_close(ht_address_space *space)
{
    uint32_t count = space->units.count;
    uint64_t *numbers = ht_alloc(count, sizeof *numbers);
    for (uint32_t id = 0; id < count; id++)
        numbers[id] = unit_at(space, id)->number;
    ht_sort_numbers(numbers, count);

    for (uint32_t rank = 0; rank < count; rank++) {
        unit *placed = ht_map_at(&space->units, numbers[rank]);
        placed->position = (uint64_t)rank << space->unit_shift;
        if (rank == 0 || numbers[rank] != numbers[rank - 1] + 1)
            *HT_PUSH(space->ranges) =
                (ht_placed_range){placed->number << space->unit_shift, placed->position};
    }
    free(numbers);
    if (__builtin_mul_overflow(count, UINT64_C(1) << space->unit_shift, &space->size))
        space->size = UINT64_MAX;
}

uint64_t ht_address_space_position(const ht_address_space *space, uint64_t address)
{
    uint32_t id = ht_map_find(&space->units, address >> space->unit_shift);
    if (id == HT_NO_ID)
        return space->size;
    return unit_at(space, id)->position + (address & ((UINT64_C(1) << space->unit_shift) - 1));
}
