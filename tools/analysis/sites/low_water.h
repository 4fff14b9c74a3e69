/* Low-water marks: the least that each stack held in each of up to 64 equal spans of a trace, however long
 * that gets. When the spans are used up, neighbours are joined. The tally keeps these. */
#ifndef HT_SITES_LOW_WATER_H
#define HT_SITES_LOW_WATER_H

#include "tools/support/memory.h"

enum { HT_SPANS = 64 };

/* Most stacks never change their mark more than once, and need no array. */
typedef struct {
    uint64_t *spans; /* NULL, if the mark is 0 before span `since` and `level` from there on */
    uint64_t level;
    uint32_t since;
} ht_low_water_curve;

/* All zeroes is empty, and goes by the time. */
typedef struct {
    bool by_calls; /* the clock is the event's number */
    uint64_t width;
    uint64_t span_end;              /* of the span that is open; 0 before the first call */
    uint32_t count;                 /* of closed spans */
    uint64_t allocations[HT_SPANS]; /* by all stacks */
    HT_ARRAY(ht_low_water_curve) curves;
} ht_low_water;

void ht_low_water_release(ht_low_water *marks);

/* Opens the first span, at this reading of the clock. */
void ht_low_water_start(ht_low_water *marks, uint64_t now);

/* To close the open span, set every stack's mark in it, by any dense id, and then move on. */
void ht_low_water_set(ht_low_water *marks, size_t id, uint64_t mark);
void ht_low_water_move_on(ht_low_water *marks, uint64_t allocations);

/* NULL for a stack whose mark was never set. */
static inline const ht_low_water_curve *ht_low_water_curve_of(const ht_low_water *marks, size_t id)
{
    return id < marks->curves.count ? &marks->curves.items[id] : NULL;
}

/* Adds a stack's mark in each closed span to `sums`. */
void ht_low_water_add_to(const ht_low_water *marks, size_t id, uint64_t sums[HT_SPANS]);

#endif
