#ifndef HT_SUPPORT_SORT_H
#define HT_SUPPORT_SORT_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

/* For qsort: negative if `a` is the smaller. */
static inline int ht_compare(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

/* Sorts an HT_ARRAY, which may be empty. */
#define HT_SORT(array, compare)                                                                              \
    ((array).count ? qsort((array).items, (array).count, sizeof *(array).items, compare) : (void)0)

/* Likewise by a member that is a uint64_t, smallest first. */
#define HT_SORT_BY(array, member)                                                                            \
    ht_sort_by_member((array).items, (array).count, sizeof *(array).items,                                   \
                      offsetof(__typeof__(*(array).items), member))
void ht_sort_by_member(void *items, size_t count, size_t item_size, size_t offset);

/* How many of `count` a list shows, if it is cut to `top` (0: all). */
static inline size_t ht_shown(size_t count, size_t top)
{
    return top && top < count ? top : count;
}

/* Smallest first. `numbers` may be NULL if there are none. */
void ht_sort_numbers(uint64_t *numbers, size_t count);

/* The indexes of `weights`, heaviest first, and the lower first among equals. The caller frees it. */
uint32_t *ht_order_by_weight(const double weights[], size_t count);

/* Likewise for the items of an HT_ARRAY, by a member that is a uint64_t. */
#define HT_ORDER_BY(array, member)                                                                           \
    ht_order_by_member((array).items, (array).count, sizeof *(array).items,                                  \
                       offsetof(__typeof__(*(array).items), member))
uint32_t *ht_order_by_member(const void *items, size_t count, size_t item_size, size_t offset);

/* For each index, its place in `order`. The caller frees it. */
uint32_t *ht_places_in(const uint32_t order[], size_t count);

#endif
