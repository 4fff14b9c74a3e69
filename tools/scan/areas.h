/* Sets of addresses. */
#ifndef HT_SCAN_AREAS_H
#define HT_SCAN_AREAS_H

#include "core/launch/scan_guide.h"
#include "tools/support/memory.h"

/* All zeroes is empty; release `items` with free. */
typedef HT_ARRAY(ht_area) ht_areas;

/* An empty area is left out. */
void ht_areas_add(ht_areas *areas, uint64_t start, uint64_t end);

/* Sorts them, and joins those that touch. The functions below need that. */
void ht_areas_merge(ht_areas *areas);

/* The first that ends after `address`, or the count. */
size_t ht_areas_from(const ht_areas *areas, uint64_t address);

/* The one that holds `address`, or the count. */
size_t ht_areas_find(const ht_areas *areas, uint64_t address);

/* Add to `out` the parts of `area` that lie inside, or outside, the areas. */
void ht_areas_add_inside(ht_areas *out, ht_area area, const ht_areas *areas);
void ht_areas_add_outside(ht_areas *out, ht_area area, const ht_areas *areas);

#endif
