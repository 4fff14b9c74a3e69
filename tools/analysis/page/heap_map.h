/* A picture of a heap: a row for each run of bytes, and a column for each moment. */
#ifndef HT_ANALYSIS_PAGE_HEAP_MAP_H
#define HT_ANALYSIS_PAGE_HEAP_MAP_H

#include "core/heap/view.h"
#include "tools/support/memory.h"

enum { HT_HEAP_MAP_ROWS = 440, HT_CELL_FULL = 63 };

typedef struct {
    /* The share of its bytes that blocks take, in 63rds. It is 0 only if that is none, and HT_CELL_FULL
     * only if it is all. */
    uint8_t fill;
    /* Who holds the most of them; the lowest number among those within a 32nd of that. 0 in an empty cell. */
    uint32_t site;
    uint32_t thread;
} ht_cell;

/* The bytes that each owner now has in each row. Changes in a row are summed while they are of one owner,
 * which saves most look-ups. */
typedef struct {
    ht_map settled;
    struct {
        uint32_t owner;
        uint64_t change;
    } pending[HT_HEAP_MAP_ROWS];
} ht_row_shares;

typedef struct {
    uint64_t size;
    uint64_t row_bytes; /* the last row may have fewer */
    uint32_t rows;
    HT_ARRAY(ht_cell) cells; /* column after column */
    ht_row_shares by_site, by_thread;
} ht_heap_map;

/* For a heap of `size` bytes. Rows larger than `page_size`, a power of two, are whole pages. */
void ht_heap_map_init(ht_heap_map *map, uint64_t size, uint64_t page_size);
void ht_heap_map_release(ht_heap_map *map);

/* A block is removed with the values that it was added with. */
void ht_heap_map_add(ht_heap_map *map, ht_extent extent, uint32_t site, uint32_t thread);
void ht_heap_map_remove(ht_heap_map *map, ht_extent extent, uint32_t site, uint32_t thread);

/* Appends a column that shows the blocks now in the map. */
void ht_heap_map_add_column(ht_heap_map *map);

/* The parts of the address space that ever held a block, laid end to end so that they can be drawn. The
 * parts are whole pages, or larger units where there would be more than a few thousand. */

enum { HT_RECENT_UNITS = 4096 };

/* It ends where the next one starts. */
typedef struct {
    uint64_t address;
    uint64_t position;
} ht_placed_range;

typedef struct {
    ht_map units;
    unsigned unit_shift;
    uint64_t recent_units[HT_RECENT_UNITS]; /* each plus 1, at its number modulo their count */

    /* Set by ht_address_space_close. */
    HT_ARRAY(ht_placed_range) ranges; /* in order */
    uint64_t size;                    /* of them all */
} ht_address_space;

void ht_address_space_init(ht_address_space *space);
void ht_address_space_release(ht_address_space *space);

void ht_address_space_add(ht_address_space *space, uint64_t address, uint64_t size);

/* Lays the ranges out. Nothing can be added afterwards. */
void ht_address_space_close(ht_address_space *space);

/* Where a byte that was added now lies. The bytes of a block stay together. */
uint64_t ht_address_space_position(const ht_address_space *space, uint64_t address);

#endif
