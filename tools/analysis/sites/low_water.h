/* Low-water marks: the least that each stack held in each of up to 64 equal spans of a trace, however long
 * that gets. When the spans are used up, neighbours are joined. The tally keeps these. */
#ifndef HT_SITES_LOW_WATER_H
#define HT_SITES_LOW_WATER_H

#include "core/base/macros.h"
#include "tools/support/memory.h"

enum { HT_SPANS = 64 };

/* Most stacks never change their mark more than once, and need no array. */
typedef struct {
    union {
        uint64_t level; /* the mark from span `since` on; before that it is 0 */
        uint64_t *spans;
    };
    uint32_t since;
    bool varies; /* so it has `spans` */
} ht_low_water_curve;

/* What the whole process did in a span. All but `calls` are as at its end. */
typedef struct {
    uint64_t calls; /* that allocate */
    uint64_t live_blocks;
    uint64_t older_frees; /* of blocks that were never counted, so far */
    uint64_t stacks;
    uint64_t events; /* so far; in a sample, far fewer than the calls that they stand for */
} ht_activity;

/* All zeroes is empty, and goes by the time. */
typedef struct {
    bool by_calls; /* the clock is the event's number */
    uint64_t start, width;
    uint64_t span_end; /* of the span that is open; 0 before the first call */
    uint32_t count;    /* of closed spans */
    ht_activity activity[HT_SPANS];
    HT_ARRAY(ht_low_water_curve) curves;
} ht_low_water;

void ht_low_water_release(ht_low_water *marks);

/* Opens the first span, at this reading of the clock. */
void ht_low_water_start(ht_low_water *marks, uint64_t now);

/* To close the open span, set every stack's mark in it, by any dense id, and then move on. */
void ht_low_water_set(ht_low_water *marks, size_t id, uint64_t mark);
void ht_low_water_move_on(ht_low_water *marks, ht_activity activity);

/* The clock as a span begins. */
static inline uint64_t ht_low_water_time(const ht_low_water *marks, size_t span)
{
    return marks->start + span * marks->width;
}

/* Whether any of a stack's marks is above 0. */
static inline bool ht_low_water_ever_holds(const ht_low_water *marks, size_t id)
{
    return id < marks->curves.count && (marks->curves.items[id].varies || marks->curves.items[id].level);
}

/* Adds a stack's mark in each closed span to `sums`. */
void ht_low_water_add_to(const ht_low_water *marks, size_t id, uint64_t sums[HT_SPANS]);

#endif
