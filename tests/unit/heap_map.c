/* The heap map against a plain array of bytes, and the address space against the blocks put into it. */
#include <string.h>

#include "tests/unit/check.h"
#include "tools/analysis/page/heap_map.h"

enum { MOST_BYTES = 30000, OWNERS = 5, BLOCKS = 6000 };

typedef struct {
    ht_extent extent;
    uint32_t site, thread; /* from 1 */
} block;

static void check_leader(uint32_t leader, const uint64_t held[OWNERS + 1])
{
    for (uint32_t owner = 1; owner <= OWNERS; owner++)
        CHECK(held[leader] >= held[owner] - held[owner] / 32);
}

static void check_column(ht_heap_map *map, const block *const owners[])
{
    ht_heap_map_add_column(map);
    const ht_cell *cells = &map->cells.items[map->cells.count - map->rows];
    for (uint32_t row = 0; row < map->rows; row++) {
        uint64_t sites[OWNERS + 1] = {0}, threads[OWNERS + 1] = {0}, used = 0;
        uint64_t start = row * map->row_bytes, size = ht_min(map->row_bytes, map->size - start);
        for (uint64_t at = start; at < start + size; at++)
            if (owners[at])
                used++, sites[owners[at]->site]++, threads[owners[at]->thread]++;
        CHECK((cells[row].fill == 0) == (used == 0));
        CHECK((cells[row].fill == HT_CELL_FULL) == (used == size));
        CHECK(llabs((long long)(cells[row].fill * size) - (long long)(used * HT_CELL_FULL)) <=
              (long long)size);
        check_leader(cells[row].site, sites);
        check_leader(cells[row].thread, threads);
    }
}

static void test_cells(uint64_t seed)
{
    static block blocks[MOST_BYTES]; /* by index */
    static const block *owners[MOST_BYTES];
    memset(owners, 0, sizeof owners);
    ht_heap_map map;
    ht_heap_map_init(&map, 1 + random_below(&seed, MOST_BYTES), seed % 2 ? 1 : 16);
    CHECK(map.rows <= HT_HEAP_MAP_ROWS && map.rows * map.row_bytes >= map.size);
    for (unsigned step = 0; step < 2000; step++) {
        uint64_t index = random_below(&seed, map.size), end = index;
        const block *found = owners[index];
        if (found) {
            ht_heap_map_remove(&map, found->extent, found->site, found->thread);
            memset(&owners[found->extent.index], 0, found->extent.size * sizeof(void *));
        } else {
            for (uint64_t wanted = index + 1 + random_below(&seed, 200);
                 end < ht_min(wanted, map.size) && !owners[end];)
                owners[end++] = &blocks[index];
            blocks[index] = (block){{index, end - index},
                                    1 + (uint32_t)random_below(&seed, OWNERS),
                                    1 + (uint32_t)random_below(&seed, OWNERS)};
            ht_heap_map_add(&map, blocks[index].extent, blocks[index].site, blocks[index].thread);
        }
        if (step % 100 == 0)
            check_column(&map, owners);
    }
    ht_heap_map_release(&map);
}

static uint64_t address_at(const ht_address_space *space, uint64_t position)
{
    const ht_placed_range *range = &space->ranges.items[space->ranges.count - 1];
    while (range->position > position)
        range--;
    return range->address + (position - range->position);
}

static void test_addresses(uint64_t seed, unsigned address_bits, unsigned size_bits)
{
    static ht_extent blocks[BLOCKS];
    ht_address_space space;
    ht_address_space_init(&space);
    for (size_t i = 0; i < BLOCKS; i++) {
        uint64_t address = random_next(&seed) >> (64 - address_bits);
        blocks[i] =
            (ht_extent){address, 1 + ht_min(random_next(&seed) >> (64 - size_bits), UINT64_MAX - address)};
        ht_address_space_add(&space, blocks[i].index, blocks[i].size);
    }
    ht_address_space_close(&space);
    CHECK(space.ranges.count <= 4096);
    for (size_t i = 0; i < BLOCKS; i++) {
        uint64_t position = ht_address_space_position(&space, blocks[i].index), last = blocks[i].size - 1;
        CHECK(position + last <= space.size);
        CHECK(address_at(&space, position) == blocks[i].index);
        CHECK(address_at(&space, position + last) == blocks[i].index + last);
    }
    ht_address_space_release(&space);
}

int main(void)
{
    for (uint64_t seed = 0; seed < 20; seed++)
        test_cells(seed);
    test_addresses(1, 24, 8);
    test_addresses(2, 47, 14);
    test_addresses(3, 47, 34);
    test_addresses(4, 64, 20);
    return 0;
}
