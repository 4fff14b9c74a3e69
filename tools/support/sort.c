#include "tools/support/sort.h"

#include "tools/support/memory.h"

static int ascending(const void *left, const void *right, void *offset)
{
    return ht_compare(*(const uint64_t *)((const char *)left + *(size_t *)offset),
                      *(const uint64_t *)((const char *)right + *(size_t *)offset));
}

void ht_sort_by_member(void *items, size_t count, size_t item_size, size_t offset)
{
    if (count)
        qsort_r(items, count, item_size, ascending, &offset);
}

void ht_sort_numbers(uint64_t *numbers, size_t count)
{
    ht_sort_by_member(numbers, count, sizeof *numbers, 0);
}

static int heavier_first(const void *left, const void *right, void *context)
{
    const double *weights = context;
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    if (weights[a] != weights[b])
        return weights[a] > weights[b] ? -1 : 1;
    return (a > b) - (a < b);
}

uint32_t *ht_order_by_weight(const double weights[], size_t count)
{
    uint32_t *order = ht_alloc(count, sizeof *order);
    for (uint32_t at = 0; at < count; at++)
        order[at] = at;
    qsort_r(order, count, sizeof *order, heavier_first, (void *)weights);
    return order;
}

uint32_t *ht_order_by_member(const void *items, size_t count, size_t item_size, size_t offset)
{
    double *weights = ht_alloc(count, sizeof *weights);
    for (size_t at = 0; at < count; at++)
        weights[at] = (double)*(const uint64_t *)((const char *)items + at * item_size + offset);
    uint32_t *order = ht_order_by_weight(weights, count);
    free(weights);
    return order;
}

uint32_t *ht_places_in(const uint32_t order[], size_t count)
{
    uint32_t *places = ht_alloc(count, sizeof *places);
    for (uint32_t place = 0; place < count; place++)
        places[order[place]] = place;
    return places;
}
