#ifndef HT_SUPPORT_SORT_H
#define HT_SUPPORT_SORT_H

#include <stddef.h>
#include <stdint.h>

/* Smallest first. `numbers` may be NULL if there are none. */
void ht_sort_numbers(uint64_t *numbers, size_t count);

/* The indexes of `weights`, heaviest first, and the lower first among equals. The caller frees it. */
uint32_t *ht_order_by_weight(const double weights[], size_t count);

/* For each index, its place in `order`. The caller frees it. */
uint32_t *ht_places_in(const uint32_t order[], size_t count);

#endif
