#ifndef HT_ANALYSIS_PAGE_ORDER_H
#define HT_ANALYSIS_PAGE_ORDER_H

#include <stddef.h>
#include <stdint.h>

/* The indexes of `weights`, heaviest first, and the lower first among equals. The caller frees it. */
uint32_t *ht_order_by_weight(const double weights[], size_t count);

/* For each index, its place in `order`. The caller frees it. */
uint32_t *ht_places_in(const uint32_t order[], size_t count);

#endif
