/* The phases of a process: start-up, an idle time, load, a pause, and shutdown. Growth, frag and the page all
 * go by these. docs/leaks.md gives the rules. */
#ifndef HT_ANALYSIS_PHASES_H
#define HT_ANALYSIS_PHASES_H

#include "tools/analysis/sites/low_water.h"

/* Follows the heap, call by call, to find where its last fall began. Starts as zeroes. */
typedef struct {
    uint64_t event, time, live_bytes; /* just before the fall */
    uint64_t allocated_bytes;         /* since then */
    uint64_t step_bytes, deadline;    /* to go on, it must come below the first by the second */
} ht_last_fall;

/* A shutdown may wait for a tenth of the process's age, from 0.1 to 2 s, and longer in a process that has run
 * for hours. The clock counts milliseconds, or calls where there are no times. */
static inline uint64_t ht_shutdown_deadline(uint64_t now)
{
    return now + ht_min(ht_max(now / 10, 100), ht_max(now / 400, 2000));
}

/* Takes the heap as it is after an event that allocated `made_bytes`. Returns true if the program is still at
 * work, so that any fall begins here: it has allocated a quarter of what it has freed, or has stopped freeing
 * for a while. */
HT_INLINE bool ht_last_fall_follow(ht_last_fall *fall, uint64_t event, uint64_t now, uint64_t live_bytes,
                                   uint64_t made_bytes)
{
    enum { STEPS = 256 };
    fall->allocated_bytes += made_bytes;
    bool works = now >= fall->deadline || live_bytes + 4 * fall->allocated_bytes >= fall->live_bytes;
    if (works || live_bytes < fall->step_bytes) {
        /* Most calls come in the same tick as the one before. */
        uint64_t deadline = fall->time == now && fall->deadline ? fall->deadline : ht_shutdown_deadline(now);
        if (works)
            *fall = (ht_last_fall){event, now, live_bytes, 0, 0, 0};
        fall->step_bytes = live_bytes - ht_min(live_bytes, fall->live_bytes / STEPS);
        fall->deadline = deadline;
    }
    return works;
}

/* Each is the span of the low-water marks with which that phase begins. The start-up comes first. Any but the
 * load may be empty. */
typedef struct {
    size_t idle, load, pause, shutdown;
} ht_phases;

/* Fewer cannot show a trend. */
enum { HT_LEAST_LOAD_SPANS = 4 };

/* The first quarter of the load, in which caches fill, ends with this span. */
static inline size_t ht_warm_span(ht_phases phases)
{
    return phases.load + (phases.pause - phases.load) / 4;
}

/* What a curve gains from there to the shutdown. */
static inline double ht_warm_rise(ht_phases phases, const uint64_t marks[])
{
    return (double)marks[phases.shutdown - 1] - (double)marks[ht_warm_span(phases)];
}

/* `has_start`: the calls begin with the process. `shutdown_time` is UINT64_MAX if there is none. */
ht_phases ht_phases_of(const ht_low_water *marks, bool has_start, uint64_t shutdown_time);

/* Whether the program makes far fewer calls at the end of these spans than it usually does in them. */
bool ht_load_has_fallen(const ht_low_water *marks, size_t first, size_t end);

/* Whether these spans have two or more busy stretches, and a third of them are idle. */
bool ht_load_comes_in_bursts(const ht_low_water *marks, size_t first, size_t end);

/* Whether the start-up still reaches new stacks in its second half, which a load seldom does. */
bool ht_start_up_runs_new_code(const ht_low_water *marks, ht_phases phases);

/* Some spans to judge a curve in, and the span that stands for each point of it. */
typedef struct {
    size_t first, end, points;
    uint8_t spans[HT_SPANS];
} ht_window;

/* With `by_load`, or if it takes more points than it has spans, its points lie evenly in the calls that were
 * made, so that a lighter load does not bend a curve. It has no points if it is too short. */
ht_window ht_window_of(const ht_low_water *marks, size_t first, size_t end, size_t least_points,
                       bool by_load);

#endif
