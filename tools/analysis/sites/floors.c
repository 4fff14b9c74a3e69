#include "tools/analysis/sites/floors.h"

#include <stdlib.h>

/* Wider than a clock tick. */
enum { FIRST_WIDTH_MS = 16 };

void ht_floors_release(ht_floors *floors)
{
    for (size_t id = 0; id < floors->curves.count; id++)
        free(floors->curves.items[id].spans);
    free(floors->curves.items);
}

static uint64_t saturating_sum(uint64_t a, uint64_t b)
{
    return a + ht_min(b, UINT64_MAX - a);
}

void ht_floors_start(ht_floors *floors, uint64_t now)
{
    floors->width = floors->by_calls ? 1 : FIRST_WIDTH_MS;
    floors->span_end = saturating_sum(now, floors->width);
}

void ht_floors_set(ht_floors *floors, size_t id, uint64_t floor)
{
    if (floor == 0 && id >= floors->curves.count)
        return; /* a missing curve is zero throughout */
    ht_floor_curve *curve = HT_AT(floors->curves, id);
    if (!curve->spans && !curve->level) {
        *curve = (ht_floor_curve){.level = floor, .since = floors->count};
    } else if (!curve->spans && floor != curve->level) {
        curve->spans = ht_alloc(HT_SPANS, sizeof *curve->spans);
        for (uint32_t span = curve->since; span < floors->count; span++)
            curve->spans[span] = curve->level;
    }
    if (curve->spans)
        curve->spans[floors->count] = floor;
}

void ht_floors_move_on(ht_floors *floors, uint64_t allocations)
{
    floors->allocations[floors->count++] = allocations;
    if (floors->count == HT_SPANS) {
        floors->count = HT_SPANS / 2;
        floors->width = saturating_sum(floors->width, floors->width);
        for (size_t span = 0; span < floors->count; span++)
            floors->allocations[span] = floors->allocations[2 * span] + floors->allocations[2 * span + 1];
        for (size_t id = 0; id < floors->curves.count; id++) {
            ht_floor_curve *curve = &floors->curves.items[id];
            curve->since = (curve->since + 1) / 2;
            for (size_t span = 0; curve->spans && span < floors->count; span++)
                curve->spans[span] = ht_min(curve->spans[2 * span], curve->spans[2 * span + 1]);
        }
    }
    floors->span_end = saturating_sum(floors->span_end, floors->width);
}

void ht_floors_add_to(const ht_floors *floors, size_t id, uint64_t sums[HT_SPANS])
{
    const ht_floor_curve *curve = ht_floors_curve(floors, id);
    for (uint32_t span = 0; curve && span < floors->count; span++)
        sums[span] += curve->spans ? curve->spans[span] : span >= curve->since ? curve->level : 0;
}
