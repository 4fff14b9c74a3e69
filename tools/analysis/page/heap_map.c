#include "tools/analysis/page/heap_map.h"

#include <stdlib.h>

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
