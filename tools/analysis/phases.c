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
    LEAST_IDLE_SPANS = 4,
    SERVING_CALLS_A_SECOND = 50, /* more than an idle server's timers make */
};

static double mean_load(const ht_low_water *marks, size_t first, size_t end)
{
    double sum = 0;
    for (size_t span = first; span < end; span++)
        sum += (double)marks->activity[span].calls;
    return sum / (double)(end - first);
}

static double load_at_rank(const ht_low_water *marks, size_t first, size_t end, size_t rank)
{
    uint64_t calls[HT_SPANS];
    for (size_t span = first; span < end; span++)
        calls[span - first] = marks->activity[span].calls;
    ht_sort_numbers(calls, end - first);
    return (double)calls[rank];
}

/* The load that so many sixths of the spans stay below. Unlike the mean, a burst such as the filling of a
 * cache does not move it. */
static double load_at_sixths(const ht_low_water *marks, size_t first, size_t end, size_t sixths)
{
    return load_at_rank(marks, first, end, (end - first) * sixths / 6);
}

static double usual_load(const ht_low_water *marks, size_t first, size_t end)
{
    return load_at_sixths(marks, first, end, 4);
}

/* Whether the calls fall at span `at` by a factor of `parts`, and stay that low up to `end`. Span `at` itself
 * may begin with the last of the load. */
static bool load_falls_at(const ht_low_water *marks, size_t first, size_t at, size_t end, double parts)
{
    double before = mean_load(marks, at - ht_min(at - first, RECENT_SPANS), at);
    size_t quiet = ht_min(at + 1, end - 1);
    return (double)marks->activity[at - 1].calls >= before / 2 &&
           (double)marks->activity[at].calls < before / 2 &&
           mean_load(marks, quiet, ht_min(quiet + 2, end)) * parts < before &&
           mean_load(marks, quiet, end) * parts < before;
}

/* Whether many stacks are first seen in the spans from `from` up to `end`: at least 1/`parts` of all that are
 * known by span `last`. */
static bool runs_new_code(const ht_low_water *marks, size_t from, size_t end, size_t last, uint64_t parts)
{
    const ht_activity *spans = marks->activity;
    return spans[end - 1].stacks - (from ? spans[from - 1].stacks : 0) >=
           ht_max(LEAST_NEW_STACKS, spans[last].stacks / parts);
}

/* The first span after `first` in which a load follows an idle time, or else `first`. The first two spans may
 * have the last of the start-up. */
static size_t end_of_idle(const ht_low_water *marks, size_t first, size_t end)
{
    for (size_t at = first + LEAST_IDLE_SPANS; at + HT_LEAST_LOAD_SPANS <= end; at++) {
        double load = load_at_sixths(marks, at, at + HT_LEAST_LOAD_SPANS, 2);
        if (mean_load(marks, first + 2, at) * PAUSE_PARTS < load &&
            (double)marks->activity[at].calls * PAUSE_PARTS >= load)
            return at;
    }
    return first;
}

/* The busy spans before `at` are either a start-up or a load that has ended. A load runs the same stacks
 * again and again, and frees most of its blocks. A start-up keeps building the heap, and either runs new code
 * to its end, or keeps its blocks and is followed by the program's real work. */
static bool is_start_up(const ht_low_water *marks, size_t at, size_t end)
{
    /* A start-up may wait for something, but not for long. */
    size_t first = end_of_idle(marks, 0, ht_min(at + 2, end)), count = at - ht_min(first, at);
    if (first > end / 4 || !count)
        return false;
    if (count <= 2)
        return true;
    const ht_activity *last = &marks->activity[at - 1], *half = &marks->activity[first + (count - 1) / 2];
    if (last->live_blocks < half->live_blocks + half->live_blocks / 4)
        return false;
    /* The share of its blocks that it keeps: about a third for python3's imports. */
    double kept = (double)last->live_blocks / (mean_load(marks, 0, at) * (double)at);
    size_t third = (count + 1) / 3;
    if (kept >= 0.02 && runs_new_code(marks, at - third, at, at - 1, 10) &&
        runs_new_code(marks, at - 2 * third, at - third, at - 1, 30))
        return true;
    /* The less it keeps, the busier the program must be afterwards. redis keeps a tenth as it is filled. */
    double later_calls = load_at_sixths(marks, at, end, 2) * 1000 / (double)marks->width;
    return kept >= 0.05 && later_calls >= SERVING_CALLS_A_SECOND * (kept >= 0.5 ? 1 : 10);
}

/* The first span of a pause after the load that begins at `load`, or else `end`. */
static size_t start_of_pause(const ht_low_water *marks, size_t load, size_t end)
{
    /* A timer's calls within the pause are no load that ends. */
    for (size_t at = end; at-- > load + 1;)
        if (load_falls_at(marks, load, at, end, PAUSE_PARTS) &&
            (double)marks->activity[at - 1].calls * PAUSE_PARTS >= load_at_sixths(marks, load, at, 5))
            return at;
    return end;
}

/* Finds the load and the pause that follow a start-up. Where the work comes in bursts, the time before the
 * first is as much a part of the load as the gaps are. */
static ht_phases phases_after(const ht_low_water *marks, size_t start_up, size_t end)
{
    size_t load = end_of_idle(marks, start_up, end), pause = start_of_pause(marks, load, end);
    if (load > start_up &&
        load_at_sixths(marks, load, pause, 1) * PAUSE_PARTS < load_at_sixths(marks, load, pause, 5))
        pause = start_of_pause(marks, load = start_up, end);
    return (ht_phases){start_up, load, pause, end};
}

/* In a thin sample, it is chance which spans seem busy. */
static bool shows_load(const ht_low_water *marks)
{
    enum { LEAST_EVENTS_A_SPAN = 4 };
    if (marks->by_calls || !marks->count)
        return false;
    uint64_t events = marks->activity[marks->count - 1].events;
    return events >= (uint64_t)LEAST_EVENTS_A_SPAN * marks->count ||
           mean_load(marks, 0, marks->count) * marks->count <= (double)events;
}

ht_phases ht_phases_of(const ht_low_water *marks, bool has_start, uint64_t shutdown_time)
{
    size_t end = marks->count, start_up = 0;
    /* A fall that takes most of the trace is the program's work. */
    while (end > marks->count / 2 && ht_low_water_time(marks, end) > shutdown_time)
        end--;
    if (!shows_load(marks))
        return (ht_phases){0, 0, end, end};
    for (size_t at = end * 3 / 4; has_start && at && !start_up; at--)
        start_up = load_falls_at(marks, 0, at, end, START_UP_PARTS) && is_start_up(marks, at, end) ? at : 0;
    ht_phases phases = phases_after(marks, start_up, end);
    if (!has_start || phases.pause == end || phases.load > start_up)
        return phases;
    /* A short load may follow the start-up at once, and be as busy. Only new code then tells them apart. */
    while (start_up + 3 <= phases.pause &&
           runs_new_code(marks, start_up + 1, start_up + 3, phases.pause - 1, 25))
        start_up++;
    start_up = ht_min(start_up + (start_up > phases.idle), phases.pause - 1);
    phases = phases_after(marks, start_up, end);
    /* What is left of a load that is too short to judge is the start-up's tail. */
    while (phases.pause < end && phases.load == phases.idle &&
           phases.pause - phases.load < HT_LEAST_LOAD_SPANS)
        phases = phases_after(marks, phases.pause, end);
    return phases;
}

bool ht_load_has_fallen(const ht_low_water *marks, size_t first, size_t end)
{
    /* A little above the share of its pace at which a leak would seem to level off. */
    const double lighter = 0.7;
    return shows_load(marks) &&
           fmin(mean_load(marks, end - 3, end), mean_load(marks, end - (end - first) / 3, end)) <
               lighter * usual_load(marks, first, end);
}

/* The calls of the sixth busiest span. */
static double busy_load(const ht_low_water *marks, size_t first, size_t end)
{
    return load_at_rank(marks, first, end, end - first - ht_min(end - first, 6));
}

bool ht_load_comes_in_bursts(const ht_low_water *marks, size_t first, size_t end)
{
    double busy = busy_load(marks, first, end);
    size_t bursts = 0, quiet = 2;
    for (size_t span = first; span < end; span++) {
        bool is_busy = (double)marks->activity[span].calls * PAUSE_PARTS > busy;
        bursts += is_busy && quiet >= 2;
        quiet = is_busy ? 0 : quiet + 1;
    }
    return shows_load(marks) && bursts >= 2 && load_at_sixths(marks, first, end, 2) * PAUSE_PARTS < busy;
}

bool ht_start_up_runs_new_code(const ht_low_water *marks, ht_phases phases)
{
    return phases.idle && runs_new_code(marks, phases.idle / 2, phases.idle, phases.idle - 1, 10);
}

ht_window ht_window_of(const ht_low_water *marks, size_t first, size_t end, size_t least_points, bool by_load)
{
    ht_window window = {
        first, end, end - first < HT_LEAST_LOAD_SPANS ? 0 : ht_max(end - first, least_points), {0}};
    for (size_t point = 0; point < window.points; point++)
        window.spans[point] = (uint8_t)(first + point);
    if (!window.points || (!by_load && window.points == end - first))
        return window;
    double usual = ht_load_comes_in_bursts(marks, first, end) ? busy_load(marks, first, end)
                                                              : usual_load(marks, first, end);
    double most = fmax(2 * usual, 1), total = 0, before = 0;
    for (size_t span = first; span < end; span++)
        total += fmin((double)marks->activity[span].calls, most);
    for (size_t point = 0, span = first; point < window.points; point++) {
        for (; span + 1 < end && before < total * (double)point / (double)window.points; span++)
            before += fmin((double)marks->activity[span].calls, most);
        window.spans[point] = (uint8_t)span;
    }
    return window;
}
