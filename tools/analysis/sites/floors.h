/* The least that each stack held in each of up to 64 equal spans of a trace, however long that gets: when the
 * spans are used up, neighbours are joined. The tally keeps this. */
#ifndef HT_SITES_FLOORS_H
#define HT_SITES_FLOORS_H

#include "tools/support/memory.h"

enum { HT_SPANS = 64 };

/* Most stacks never change their floor more than once, and need no array. */
typedef struct {
    uint64_t *spans; /* NULL, if the floor is 0 before span `since` and `level` from there on */
    uint64_t level;
    uint32_t since;
} ht_floor_curve;

/* All zeroes is empty, and goes by the time. */
typedef struct {
    bool by_calls; /* the clock is the event's number */
    uint64_t width;
    uint64_t span_end;              /* of the span that is open; 0 before the first call */
    uint32_t count;                 /* of closed spans */
    uint64_t allocations[HT_SPANS]; /* by all stacks */
    HT_ARRAY(ht_floor_curve) curves;
} ht_floors;

void ht_floors_release(ht_floors *floors);

/* Opens the first span, at this reading of the clock. */
void ht_floors_start(ht_floors *floors, uint64_t now);

/* To close the open span, set every stack's floor in it, by any dense id, and then move on. */
void ht_floors_set(ht_floors *floors, size_t id, uint64_t floor);
void ht_floors_move_on(ht_floors *floors, uint64_t allocations);

/* NULL for a stack whose floor was never set. */
static inline const ht_floor_curve *ht_floors_curve(const ht_floors *floors, size_t id)
{
    return id < floors->curves.count ? &floors->curves.items[id] : NULL;
}

/* Adds a stack's floor in each closed span to `sums`. */
void ht_floors_add_to(const ht_floors *floors, size_t id, uint64_t sums[HT_SPANS]);

#endif
