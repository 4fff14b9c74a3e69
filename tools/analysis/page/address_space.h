/* The parts of the address space that ever held a block, laid end to end so that they can be drawn. The
 * parts are whole pages, or larger units where there would be more than a few thousand. */
#ifndef HT_ANALYSIS_PAGE_ADDRESS_SPACE_H
#define HT_ANALYSIS_PAGE_ADDRESS_SPACE_H

#include "tools/support/memory.h"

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
