#include "tools/analysis/phases.h"

#include "tools/support/sort.h"

#include <math.h>

enum {
    RECENT_SPANS = 8, /* whose mean is the load at a time */
    /* The calls fall to one part in so many. Debian's servers make 30 to 1,000 times fewer calls when idle,
     * and python3 makes 13 times fewer once it has imported numpy. */
    PAUSE_PARTS = 10,
    START_UP_PARTS = 4,
    LEAST_NEW_STACKS = 20,
    SERVING_CALLS_A_SECOND = 50, /* more than an idle server's timers make */
};

static double mean_load(const ht_low_water *marks, size_t first, size_t end)
{
    double sum = 0;
    for (size_t span = first; span < end; span++)
        sum += (double)marks->activity[span].calls;
    return sum / (double)(end - first);
}

/* The load that so many sixths of the spans stay below. Unlike the mean, a burst such as the filling of a
 * cache does not move it. */
static double load_at_sixths(const ht_low_water *marks, size_t first, size_t end, size_t sixths)
{
    uint64_t calls[HT_SPANS];
    for (size_t span = first; span < end; span++)
        calls[span - first] = marks->activity[span].calls;
    ht_sort_numbers(calls, end - first);
    size_t rank = (end - first) * sixths / 6;
    return (double)calls[rank];
}

static double usual_load(const ht_low_water *marks, size_t first, size_t end)
{
    return load_at_sixths(marks, first, end, 4);
}

/* Whether the span before `at` is busy, and those from there up to `end` have one part in so many of the
 * load. The first of those may begin with the last of the load. */
static bool load_falls_at(const ht_low_water *marks, size_t first, size_t at, size_t end, double parts)
{
    double before = mean_load(marks, at - ht_min(at - first, RECENT_SPANS), at);
    size_t quiet = ht_min(at + 1, end - 1);
    return (double)marks->activity[at - 1].calls >= before / 2 &&
           (double)marks->activity[at].calls < before / 2 &&
           mean_load(marks, quiet, ht_min(quiet + 2, end)) * parts < before &&
           mean_load(marks, quiet, end) * parts < before;
}

static bool is_much_new_code(uint64_t new_stacks, const ht_activity *last)
{
    return new_stacks >= ht_max(LEAST_NEW_STACKS, last->stacks / 10);
}

/* The busy first spans are either a start-up or a load that has ended. A load runs the same stacks again and
 * again, and frees nearly all its blocks. A start-up keeps building the heap, and either runs new code to its
 * end or is followed by the program's real work. */
static bool is_start_up(const ht_low_water *marks, size_t at, size_t end)
{

    const ht_activity *last = &marks->activity[at - 1], *earlier = &marks->activity[(at - 1) / 2];
    if (at > 2 && last->live_blocks < earlier->live_blocks + earlier->live_blocks / 4)
        return false;
    /* The share of its blocks that it keeps: about a third for python3's imports. */
    double kept = (double)last->live_blocks / (mean_load(marks, 0, at) * (double)at);
    uint64_t new_stacks = last->stacks - marks->activity[(at - 1) * 2 / 3].stacks;
    if (kept >= 0.02 && is_much_new_code(new_stacks, last))
        return true;
    double later_calls = load_at_sixths(marks, at, end, 2) * 1000 / (double)marks->width;
    return kept >= 0.1 && later_calls * (end >= 3 * at ? 10 : 1) >= SERVING_CALLS_A_SECOND;
}

ht_phases ht_phases_of(const ht_low_water *marks, bool has_start, uint64_t shutdown_time)
{
    size_t end = marks->count;
    /* A fall that takes most of the trace is the program's work. */
    while (end > marks->count / 2 && ht_low_water_time(marks, end) > shutdown_time)
        end--;
    ht_phases phases = {0, end, end};
    if (marks->by_calls)
        return phases;
    for (size_t at = end * 3 / 4; has_start && at && !phases.load; at--)
        phases.load =
            load_falls_at(marks, 0, at, end, START_UP_PARTS) && is_start_up(marks, at, end) ? at : 0;
    /* A timer's calls within the pause are no load that ends. */
    for (size_t at = end; at-- > phases.load + 1 && phases.pause == end;)
        if (load_falls_at(marks, phases.load, at, end, PAUSE_PARTS) &&
            (double)marks->activity[at - 1].calls * PAUSE_PARTS >= load_at_sixths(marks, phases.load, at, 5))
            phases.pause = at;
    /* A short load may follow the start-up at once, and be as busy. Only new code then tells them apart. */
    const ht_activity *spans = marks->activity;
    for (size_t at = phases.pause; has_start && phases.pause < end && !phases.load && at-- > 2;)
        if (is_much_new_code(spans[at - 1].stacks - spans[at - 2].stacks, &spans[phases.pause - 1]))
            phases.load = at;

    return phases;
}

bool ht_load_has_fallen(const ht_low_water *marks, size_t first, size_t end)
{
    /* A little above the share of its pace at which a leak would seem to level off. */
    const double lighter = 0.7;
    return fmin(mean_load(marks, end - 3, end), mean_load(marks, end - (end - first) / 3, end)) <
           lighter * usual_load(marks, first, end);
}

void ht_curve_by_load(const ht_low_water *marks, size_t first, size_t end, const uint64_t curve[],
                      size_t points, uint64_t by_load[HT_SPANS])
{
    double most = fmax(2 * usual_load(marks, first, end), 1), total = 0, before = 0;
    for (size_t span = first; span < end; span++)
        total += fmin((double)marks->activity[span].calls, most);
    for (size_t point = 0, span = first; point < points; point++) {
        for (; span + 1 < end && before < total * (double)point / (double)points; span++)
            before += fmin((double)marks->activity[span].calls, most);
        by_load[point] = curve[span];
    }
}
