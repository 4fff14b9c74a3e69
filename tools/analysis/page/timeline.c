#include "tools/analysis/page/timeline.h"

#include <stdlib.h>

enum { EVENT_STEPS = 450, TIME_STEPS = 100 };

typedef struct {
    ht_timeline *timeline;
    const ht_totals *totals;
    ht_occupancy pages;
    uint64_t peak_event, wanted_event, chosen_event;
    uint64_t event_step, next_event, time_step, time_mark;
    ht_timeline_point now;
    /* The most pinned bytes so far. If that stands, it splits the span of the point that follows it. */
    ht_timeline_point worst;
    uint64_t most_live_after_worst, most_pinned_after_worst;
} thinner;

static uint64_t last_event(const ht_timeline *timeline)
{
    return timeline->points.items[timeline->points.count - 1].event;
}

static void keep_point(thinner *thin)
{
    if (thin->now.event == last_event(thin->timeline))
        return;
    *HT_PUSH(thin->timeline->points) = thin->now;
    thin->now.most_live_bytes = thin->now.most_pinned_bytes = 0;
}

static void advance(thinner *thin, const ht_event *event, const ht_totals *totals, const ht_occupancy *pages)
{
    ht_timeline_point *now = &thin->now;
    now->event = event->number;
    now->time_ms = ht_max(now->time_ms, event->call.time_ms);
    now->live_bytes = totals->live_bytes;
    now->live_blocks = totals->live_blocks;
    now->pinned_bytes = pages->now.pinned_bytes;
    now->most_live_bytes = ht_max(now->most_live_bytes, now->live_bytes);
    now->most_pinned_bytes = ht_max(now->most_pinned_bytes, now->pinned_bytes);
    if (now->pinned_bytes > thin->worst.pinned_bytes) {
        thin->worst = *now;
        thin->most_live_after_worst = thin->most_pinned_after_worst = 0;
    } else if (thin->worst.event > last_event(thin->timeline)) {
        thin->most_live_after_worst = ht_max(thin->most_live_after_worst, now->live_bytes);
        thin->most_pinned_after_worst = ht_max(thin->most_pinned_after_worst, now->pinned_bytes);
    }
}

static void insert_worst(const thinner *thin)
{
    ht_timeline *timeline = thin->timeline;
    size_t at = 0;
    while (timeline->points.items[at].event < thin->worst.event)
        at++;
    timeline->most_pinned.event = thin->worst.event;
    if (timeline->points.items[at].event == thin->worst.event)
        return;
    timeline->points.items[at].most_live_bytes = thin->most_live_after_worst;
    timeline->points.items[at].most_pinned_bytes = thin->most_pinned_after_worst;
    for (ht_timeline_point *to = HT_PUSH(timeline->points); to > &timeline->points.items[at]; to--)
        *to = to[-1];
    timeline->points.items[at] = thin->worst;
}

static void add_rss(ht_timeline *timeline, const ht_catalog *catalog)
{
    size_t next = 0;
    uint64_t latest = 0, latest_event = 0;
    for (size_t at = 0; at < timeline->points.count; at++) {
        ht_timeline_point *point = &timeline->points.items[at];
        for (; next < catalog->rss.count && catalog->rss.items[next].event <= point->event; next++) {
            const ht_rss_sample *sample = &catalog->rss.items[next];
            latest = ht_program_rss(sample);
            latest_event = sample->event;
            point->most_rss_bytes = at ? ht_max(point->most_rss_bytes, latest) : latest;
        }
        point->rss_bytes = latest;
        point->rss_event = latest_event;
    }
}

static void follow(void *self, const ht_event *event)
{
    thinner *thin = self;
    /* The moment of --at has the state before the next event, whether or not a chosen call falls on it. */
    if (event->number > thin->chosen_event && thin->now.event <= thin->chosen_event)
        keep_point(thin);
    /* Before the event, so that a pause shows the heap as it was during the pause. */
    if (event->call.time_ms >= thin->time_mark + thin->time_step) {
        keep_point(thin);
        thin->time_mark = event->call.time_ms;
    }
    if (event->effect == HT_ALLOCATED || event->effect == HT_RESIZED)
        ht_address_space_add(&thin->timeline->addresses, event->call.address, event->call.size);
    if (event->implied)
        return;
    advance(thin, event, thin->totals, &thin->pages);
    if (event->number >= thin->next_event || event->number == thin->peak_event ||
        event->number == thin->wanted_event)
        keep_point(thin);
    while (event->number >= thin->next_event)
        thin->next_event += thin->event_step;
}

bool ht_timeline_read(ht_pass *pass, const ht_summary *summary, uint64_t wanted_event, ht_timeline *timeline,
                      ht_error *error)
{
    *timeline = (ht_timeline){0};
    ht_address_space_init(&timeline->addresses);
    uint64_t last = ht_min(pass->to, pass->whole.events), first = ht_min(ht_max(pass->from, 1) - 1, last);
    ht_timeline_point start = {.event = first, .time_ms = first ? summary->first_time_ms : 0};
    *HT_PUSH(timeline->points) = start;
    thinner thin = {.timeline = timeline,
                    .totals = &pass->ledger->totals,
                    .pages = ht_occupancy_empty(),
                    .peak_event = summary->totals.peak_event,
                    .wanted_event = wanted_event,
                    .event_step = (last - first) / EVENT_STEPS + 1,
                    .time_step = (summary->last_time_ms - start.time_ms) / TIME_STEPS + 1,
                    .time_mark = start.time_ms,
                    .chosen_event = pass->at,
                    .now = start,
                    .worst = start};
    thin.next_event = first + thin.event_step;
    ht_pass_run(pass, HT_OBSERVERS(ht_occupancy_observer(&thin.pages), {.on_event = follow, .self = &thin}),
                error);
    keep_point(&thin);
    insert_worst(&thin);
    timeline->most_pinned.may_overlap = thin.pages.overlapped;
    add_rss(timeline, pass->catalog);
    ht_address_space_close(&timeline->addresses);
    ht_occupancy_check(&thin.pages, pass, &timeline->why_no_pages);
    ht_occupancy_release(&thin.pages);
    return !ht_failed(error);
}

void ht_timeline_release(ht_timeline *timeline)
{
    free(timeline->points.items);
    ht_address_space_release(&timeline->addresses);
}
