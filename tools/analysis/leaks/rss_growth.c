#include "tools/analysis/leaks/rss_growth.h"

#include "tools/analysis/leaks/trend.h"

enum {
    POINTS = 48,
    /* Less than this is the creep of any process that touches its stacks and tables bit by bit. */
    LEAST_GAIN_BYTES = 2 << 20,
    LEAST_GAIN_PARTS = 50,
    SHUTDOWN_PARTS = 5, /* a shutdown takes at most one part in so many of the time */
};

const char *ht_memory_kind_name(ht_memory_kind kind)
{
    static const char *const names[HT_MEMORY_KINDS] = {
        "RSS",           "RSS in huge pages", "RSS in lazily freed pages", "swapped-out memory",
        "shared memory", "hugetlb memory"};
    return names[kind];
}

static uint64_t bytes_of(const ht_rss_sample *sample, ht_memory_kind kind)
{
    const uint64_t bytes[HT_MEMORY_KINDS] = {ht_anonymous_rss(sample) + sample->swap_bytes,
                                             sample->huge_bytes,
                                             sample->lazy_bytes,
                                             sample->swap_bytes,
                                             sample->shared_bytes,
                                             sample->hugetlb_bytes};
    return bytes[kind];
}

/* Its low-water marks. A sample holds until the next, since none is written while nothing changes. */
static void draw(const ht_rss_samples *samples, ht_memory_kind kind, uint64_t from_ms, uint64_t to_ms,
                 uint64_t marks[POINTS])
{
    size_t now = 0;
    for (uint64_t point = 0; point <= POINTS; point++) {
        uint64_t time_ms =
            from_ms + (to_ms - from_ms) / POINTS * point + (to_ms - from_ms) % POINTS * point / POINTS;
        for (; now + 1 < samples->count && samples->items[now + 1].time_ms <= time_ms; now++)
            if (point)
                marks[point - 1] = ht_min(marks[point - 1], bytes_of(&samples->items[now + 1], kind));
        if (point < POINTS)
            marks[point] = bytes_of(&samples->items[now], kind);
    }
}

static uint64_t rise_of(const ht_rss_samples *samples, ht_memory_kind kind, uint64_t from_ms, uint64_t to_ms)
{
    uint64_t marks[POINTS];
    if (!samples->count || from_ms >= to_ms)
        return 0;
    draw(samples, kind, from_ms, to_ms, marks);
    return ht_sure_rise(marks, POINTS);
}

uint64_t ht_rss_rise(const ht_rss_samples *samples, uint64_t from_ms, uint64_t to_ms)
{
    return rise_of(samples, HT_PRIVATE_MEMORY, from_ms, to_ms);
}

uint64_t ht_rss_lasting_rise(const ht_rss_samples *samples, uint64_t from_ms, uint64_t to_ms)
{
    uint64_t marks[POINTS];
    if (!samples->count || from_ms >= to_ms)
        return 0;
    draw(samples, HT_PRIVATE_MEMORY, from_ms, to_ms, marks);
    return ht_lasting_rise(marks, 0, POINTS);
}

/* The time of the highest sample, if that is near the end. */
static uint64_t before_last_fall(const ht_rss_samples *samples, ht_memory_kind kind, uint64_t from_ms,
                                 uint64_t to_ms)
{
    const ht_rss_sample *highest = samples->items;
    for (const ht_rss_sample *own = highest; own < samples->items + samples->count && own->time_ms <= to_ms;
         own++)
        highest = bytes_of(own, kind) > bytes_of(highest, kind) ? own : highest;
    return highest->time_ms > to_ms - (to_ms - from_ms) / SHUTDOWN_PARTS ? ht_min(highest->time_ms, to_ms)
                                                                         : to_ms;
}

ht_rss_growth ht_rss_growth_of(const ht_rss_samples *samples, uint64_t from_ms, uint64_t to_ms,
                               uint64_t explained_bytes, bool has_ended)
{
    static const ht_memory_kind wholes[] = {HT_PRIVATE_MEMORY, HT_SHARED_MEMORY, HT_HUGETLB};
    ht_rss_growth most = {0};
    for (size_t i = 0; i < HT_COUNT(wholes) && samples->count && from_ms < to_ms; i++) {
        ht_memory_kind kind = wholes[i];
        uint64_t marks[POINTS], end_ms = has_ended ? before_last_fall(samples, kind, from_ms, to_ms) : to_ms;
        draw(samples, kind, from_ms, end_ms, marks);
        ht_trend trend = ht_trend_of(marks, POINTS, 1 << 12);
        uint64_t gained = trend.top - trend.base,
                 least = ht_max(LEAST_GAIN_BYTES, trend.top / LEAST_GAIN_PARTS);
        if (!trend.grows || gained < least + (kind == HT_PRIVATE_MEMORY ? explained_bytes : 0) ||
            gained < most.gained_bytes)
            continue;
        most =
            (ht_rss_growth){kind, gained, trend.bytes_per_span * POINTS * 1000 / (double)(end_ms - from_ms),
                            trend.top, false};
        for (ht_memory_kind part = HT_HUGE_PAGES; kind == HT_PRIVATE_MEMORY && part <= HT_SWAPPED_OUT; part++)
            most.kind = rise_of(samples, part, from_ms, end_ms) > gained / 2 ? part : most.kind;
    }
    return most;
}
