/* Address ranges that may overlap, each with a number. Fill them, sort them once, then search. */
#ifndef HT_DWARF_INTERVALS_H
#define HT_DWARF_INTERVALS_H

#include "tools/support/memory.h"

typedef struct {
    uint64_t start, end;
    uint64_t reach; /* the highest end so far, in sorted order */
    size_t value;
} ht_interval;

/* All zeroes is empty; release `items` with free. */
typedef HT_ARRAY(ht_interval) ht_intervals;

/* Leaves out what a linker makes of code that it dropped: a range that starts at 0 or wraps around. */
void ht_intervals_add(ht_intervals *intervals, uint64_t start, uint64_t end, size_t value);
void ht_intervals_sort(ht_intervals *intervals);

/* The next interval that holds `address`, or NULL. `previous` is NULL for the first. */
const ht_interval *ht_intervals_next(const ht_intervals *intervals, uint64_t address,
                                     const ht_interval *previous);

#endif
