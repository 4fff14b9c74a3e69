#include "tools/analysis/sites/low_water.h"

#include <stdlib.h>

/* Wider than a clock tick. */
enum { FIRST_WIDTH_MS = 16 };

void ht_low_water_release(ht_low_water *marks)
{
    for (size_t id = 0; id < marks->curves.count; id++)
        free(marks->curves.items[id].varies ? marks->curves.items[id].spans : NULL);
    free(marks->curves.items);
}

static uint64_t saturating_sum(uint64_t a, uint64_t b)
{
    return a + ht_min(b, UINT64_MAX - a);
}

void ht_low_water_start(ht_low_water *marks, uint64_t now)
{
    marks->width = marks->by_calls ? 1 : FIRST_WIDTH_MS;
    marks->start = now;
    marks->span_end = saturating_sum(now, marks->width);
}

void ht_low_water_set(ht_low_water *marks, size_t id, uint64_t mark)
{
    if (mark == 0 && id >= marks->curves.count)
        return; /* a missing curve is zero throughout */
    ht_low_water_curve *curve = HT_AT(marks->curves, id);
    if (!curve->varies && !curve->level) {
        *curve = (ht_low_water_curve){.level = mark, .since = marks->count};
    } else if (!curve->varies && mark != curve->level) {
        uint64_t *spans = ht_alloc(HT_SPANS, sizeof *spans);
        for (uint32_t span = curve->since; span < marks->count; span++)
            spans[span] = curve->level;
        *curve = (ht_low_water_curve){.spans = spans, .varies = true};
    }
    if (curve->varies)
        curve->spans[marks->count] = mark;
}

void ht_low_water_move_on(ht_low_water *marks, ht_activity activity)
{
    marks->activity[marks->count++] = activity;
    if (marks->count == HT_SPANS) {
        marks->count = HT_SPANS / 2;
        marks->width = saturating_sum(marks->width, marks->width);
        for (size_t span = 0; span < marks->count; span++) {
            activity = marks->activity[2 * span + 1];
            activity.calls += marks->activity[2 * span].calls;
            marks->activity[span] = activity;
        }
        for (size_t id = 0; id < marks->curves.count; id++) {
            ht_low_water_curve *curve = &marks->curves.items[id];
            curve->since = (curve->since + 1) / 2;
            for (size_t span = 0; curve->varies && span < marks->count; span++)
                curve->spans[span] = ht_min(curve->spans[2 * span], curve->spans[2 * span + 1]);
        }
    }
    marks->span_end = saturating_sum(marks->span_end, marks->width);
}

void ht_low_water_add_to(const ht_low_water *marks, size_t id, uint64_t sums[HT_SPANS])
{
    const ht_low_water_curve *curve = id < marks->curves.count ? &marks->curves.items[id] : NULL;
    for (uint32_t span = 0; curve && span < marks->count; span++)
        sums[span] += curve->varies ? curve->spans[span] : span >= curve->since ? curve->level : 0;
}
