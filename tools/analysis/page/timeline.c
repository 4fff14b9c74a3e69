/* The trace's length is not known in advance. So points are kept at fine steps, and merged whenever there are
 * too many, and once more at the end. */
#include "tools/analysis/page/timeline.h"

#include <stdlib.h>

#include "tools/analysis/heaps/parallel_replay.h"
#include "tools/analysis/pass/relay.h"

enum { EVENT_STEPS = 450, TIME_STEPS = 100, FINER = 8, MOST_POINTS = 2 * FINER * (EVENT_STEPS + TIME_STEPS) };

/* When the next point is due. */
typedef struct {
    uint64_t event_step, next_event;
    uint64_t time_step, next_ms;
} spacing;

/* It runs behind a relay. */
typedef struct {
    ht_timeline *timeline;
    ht_occupancy pages;
    ht_observer follows_pages;
    bool has_addresses;
    spacing steps;
    uint64_t start_event;
    ht_timeline_point now;
    uint64_t live_bytes; /* unlike `now`, this follows a missed free at once */
    uint64_t peak_bytes;
    /* The events that must have a point. The peak is the one so far, as is the one that `pages` remembers. */
    uint64_t peak_event, chosen_event, wanted_event;
} thinner;

static bool is_wanted(thinner *thin, uint64_t event, uint64_t next_event)
{
    /* The moment of --at has the state before the next event, whether or not a chosen call falls on it. */
    return event == thin->peak_event || event == thin->pages.before_fall.state.event ||
           event == ht_occupancy_latest(&thin->pages)->state.event || event == thin->wanted_event ||
           (event <= thin->chosen_event && next_event > thin->chosen_event);
}

/* Whether a point is due at `event`. Time is that of what follows it, so that a pause shows the heap as it
 * was during the pause. */
static bool is_due(spacing *steps, uint64_t event, uint64_t next_ms)
{
    bool by_event = event >= steps->next_event, by_time = next_ms >= steps->next_ms;
    if (by_event)
        steps->next_event += ((event - steps->next_event) / steps->event_step + 1) * steps->event_step;
    if (by_time)
        steps->next_ms = next_ms + steps->time_step;
    return by_event || by_time;
}

static void merge_points(thinner *thin, unsigned finer)
{
    ht_timeline_point *points = thin->timeline->points.items;
    size_t last = thin->timeline->points.count - 1, kept = 1;
    spacing *steps = &thin->steps;
    steps->event_step = (points[last].event - points[0].event) / EVENT_STEPS / finer + 1;
    steps->time_step = (points[last].time_ms - points[0].time_ms) / TIME_STEPS / finer + 1;
    steps->next_event = points[0].event + steps->event_step;
    steps->next_ms = points[0].time_ms + steps->time_step;
    for (size_t at = 1; at <= last; at++) {
        ht_timeline_point *point = &points[at], *next = point + 1;
        if (at == last || is_due(steps, point->event, next->time_ms) ||
            is_wanted(thin, point->event, next->event)) {
            points[kept++] = *point;
        } else {
            next->most_live_bytes = ht_max(next->most_live_bytes, point->most_live_bytes);
            next->most_pinned_bytes = ht_max(next->most_pinned_bytes, point->most_pinned_bytes);
        }
    }
    thin->timeline->points.count = kept;
}

static void keep_point(thinner *thin)
{
    ht_timeline *timeline = thin->timeline;
    if (thin->now.event == timeline->points.items[timeline->points.count - 1].event)
        return;
    *HT_PUSH(timeline->points) = thin->now;
    thin->now.most_live_bytes = thin->now.most_pinned_bytes = 0;
    if (timeline->points.count == MOST_POINTS)
        merge_points(thin, FINER);
}

/* Keeps the point before an event, unless the event takes over the record for which it was wanted. */
static void advance(thinner *thin, const ht_event *event)
{
    uint64_t live_bytes = thin->live_bytes, pinned_bytes = thin->pages.now.use.pinned_bytes;
    ht_timeline_point *now = &thin->now;
    if (live_bytes > thin->peak_bytes) {
        thin->peak_bytes = live_bytes;
        thin->peak_event = event->number;
    }
    if (is_due(&thin->steps, now->event, event->call.time_ms) || is_wanted(thin, now->event, event->number))
        keep_point(thin);
    now->event = event->number;
    now->time_ms = ht_max(now->time_ms, event->call.time_ms);
    now->live_bytes = live_bytes;
    now->pinned_bytes = pinned_bytes;
    now->most_live_bytes = ht_max(now->most_live_bytes, live_bytes);
    now->most_pinned_bytes = ht_max(now->most_pinned_bytes, pinned_bytes);
}

static void follow(void *self, const ht_event *event)
{
    thinner *thin = self;
    if (thin->follows_pages.self)
        thin->follows_pages.on_event(thin->follows_pages.self, event);
    bool makes = event->effect == HT_ALLOCATED || event->effect == HT_RESIZED;
    bool ends = event->effect == HT_FREED || event->effect == HT_RESIZED;
    if (makes && thin->has_addresses)
        ht_address_space_add(&thin->timeline->addresses, event->call.address, event->call.size);
    thin->live_bytes += (makes ? event->call.size : 0) - (ends ? event->before.size : 0);
    if (event->implied)
        return;
    /* A selection that starts late starts at the time of its first call. */
    if (HT_UNLIKELY(thin->start_event && thin->now.event == thin->start_event))
        thin->timeline->points.items[0].time_ms = event->call.time_ms;
    advance(thin, event);
}

static void prefetch(void *self, const ht_event *event)
{
    ht_occupancy_prefetch(&((thinner *)self)->pages, event);
}

static void add_rss(ht_timeline *timeline, const ht_catalog *catalog)
{
    const ht_rss_sample *samples = catalog->rss.items;
    size_t first = 0, end = 0;
    for (size_t at = 0; at < timeline->points.count; at++) {
        ht_timeline_point *point = &timeline->points.items[at];
        for (; end < catalog->rss.count && samples[end].event <= point->event; end++)
            first += samples[end].event < timeline->points.items[0].event;
        point->rss_bytes = end ? ht_program_rss(&samples[end - 1]) : 0;
        point->rss_event = end ? samples[end - 1].event : 0;
    }
    for (size_t run = (end - first) / EVENT_STEPS + 1; first < end; first += run) {
        size_t last = ht_min(first + run, end) - 1, highest = last;
        for (size_t i = first; i < last; i++)
            if (ht_program_rss(&samples[i]) > ht_program_rss(&samples[highest]))
                highest = i;
        if (highest != last)
            *HT_PUSH(timeline->rss) = samples[highest];
        *HT_PUSH(timeline->rss) = samples[last];
    }
}

static void conclude(thinner *thin, const ht_pass *pass)
{
    ht_timeline *timeline = thin->timeline;
    keep_point(thin);
    timeline->points.items[0].event = ht_min(timeline->points.items[0].event, pass->whole.events);
    merge_points(thin, 1);
    add_rss(timeline, pass->catalog);
    ht_address_space_close(&timeline->addresses);
    if (ht_occupancy_check(&thin->pages, pass, &timeline->why_no_pages))
        timeline->most_pinned = ht_layout_of(&thin->pages, pass);
}

bool ht_timeline_read(ht_pass *pass, const ht_heap_options *heap, uint64_t wanted_event, ht_observer also,
                      ht_timeline *timeline, ht_error *error)
{
    *timeline = (ht_timeline){0};
    ht_address_space_init(&timeline->addresses);
    ht_timeline_point start = {.event = ht_max(pass->from, 1) - 1};
    *HT_PUSH(timeline->points) = start;
    /* Not on this stack, since a cache line that both threads use would slow them. */
    thinner *thin = ht_alloc(1, sizeof *thin);
    *thin = (thinner){.timeline = timeline,
                      .pages = ht_occupancy_for(HT_WORST_EVENT),
                      .steps = {.event_step = 1, .time_step = 1},
                      .has_addresses = !pass->sample_bytes,
                      .start_event = start.event,
                      .now = start,
                      .chosen_event = pass->at,
                      .wanted_event = wanted_event};
    if (ht_occupancy_check(&thin->pages, pass, &timeline->why_no_pages))
        thin->follows_pages = ht_occupancy_observer(&thin->pages);
    ht_relay *relay = ht_relay_start((ht_observer){.on_event = follow, .self = thin}, prefetch);
    timeline->replay.heap = *heap;
    ht_observers observers = HT_OBSERVERS(also, ht_relay_observer(relay));
    if (pass->sample_bytes)
        ht_pass_run(pass, observers, error);
    else
        ht_parallel_replay_with(pass, &timeline->replay, 1, HT_REPLAY_TO_END, observers, error);
    ht_relay_finish(relay);
    if (!ht_failed(error))
        conclude(thin, pass);
    ht_occupancy_release(&thin->pages);
    free(thin);
    return !ht_failed(error);
}

void ht_timeline_release(ht_timeline *timeline)
{
    free(timeline->points.items);
    free(timeline->rss.items);
    ht_layout_release(&timeline->most_pinned);
    ht_address_space_release(&timeline->addresses);
}
