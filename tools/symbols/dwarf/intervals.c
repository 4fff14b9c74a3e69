#include "tools/symbols/dwarf/intervals.h"

#include <stdlib.h>

void ht_intervals_add(ht_intervals *intervals, uint64_t start, uint64_t end, size_t value)
{
    if (start && start < end)
        *HT_PUSH(*intervals) = (ht_interval){.start = start, .end = end, .value = value};
}

/* A search runs backwards, so among equal starts it meets the lowest value first. */
static int by_start(const void *left, const void *right)
{
    const ht_interval *a = left, *b = right;
    if (a->start != b->start)
        return a->start > b->start ? 1 : -1;
    return (a->value < b->value) - (a->value > b->value);
}

void ht_intervals_sort(ht_intervals *intervals)
{
    if (intervals->count)
        qsort(intervals->items, intervals->count, sizeof *intervals->items, by_start);
    uint64_t reach = 0;
    for (size_t i = 0; i < intervals->count; i++)
        intervals->items[i].reach = reach = ht_max(reach, intervals->items[i].end);
}

static size_t count_started(const ht_intervals *intervals, uint64_t address)
{
    size_t low = 0, high = intervals->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (intervals->items[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const ht_interval *ht_intervals_next(const ht_intervals *intervals, uint64_t address,
                                     const ht_interval *previous)
{
    size_t at = previous ? (size_t)(previous - intervals->items) : count_started(intervals, address);
    while (at > 0 && intervals->items[--at].reach > address)
        if (address < intervals->items[at].end)
            return &intervals->items[at];
    return NULL;
}
