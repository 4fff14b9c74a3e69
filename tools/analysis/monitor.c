#include "tools/analysis/monitor.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/sites.h"
#include "tools/support/clock.h"

enum { EVENTS_PER_READ = 100000 };

bool ht_monitor_open(ht_monitor *monitor, ht_pass *pass, const ht_heap_options *heap, ht_error *error)
{
    *monitor = (ht_monitor){.pass = pass, .tally = ht_tally_create(pass->catalog)};
    monitor->sorter = ht_leak_sorter_of(pass->namer, monitor->tally, NULL);
    if (pass->catalog->running)
        ht_trace_follow(pass->trace);
    return ht_replayer_open(&monitor->replayer, heap, error) &&
           ht_pass_start(pass,
                         HT_OBSERVERS(ht_replayer_observer(pass->sample_bytes ? NULL : &monitor->replayer),
                                      ht_tally_observer(monitor->tally)),
                         error);
}

void ht_monitor_close(ht_monitor *monitor)
{
    ht_replayer_close(&monitor->replayer);
    ht_growth_release(&monitor->growth);
    ht_leak_sorter_release(&monitor->sorter);
    ht_tally_destroy(monitor->tally);
}

bool ht_monitor_read(ht_monitor *monitor, ht_error *error)
{
    return ht_pass_advance(monitor->pass, monitor->pass->event + EVENTS_PER_READ, error) &&
           (!ht_monitor_ended(monitor) || ht_pass_finish(monitor->pass, error));
}

bool ht_monitor_ended(const ht_monitor *monitor)
{
    return monitor->pass->at_end &&
           (!monitor->pass->catalog->running || monitor->pass->catalog->incomplete_reason[0]);
}

static uint64_t per_second(uint64_t calls, uint64_t ms)
{
    return ms ? calls * 1000 / ms : 0;
}

/* A quiet program writes no time into its trace. */
static uint64_t time_since_start(const ht_monitor *monitor)
{
    uint64_t unix_ms = ht_now_ms(CLOCK_REALTIME);
    return ht_max(monitor->pass->time_ms,
                  unix_ms - ht_min(unix_ms, monitor->pass->catalog->process.start_unix_ms));
}

static ht_rss_sample latest_rss(ht_monitor *monitor, uint64_t event)
{
    const ht_catalog *catalog = monitor->pass->catalog;
    size_t *passed = &monitor->rss_samples_passed;
    while (*passed < catalog->rss.count && catalog->rss.items[*passed].event <= event)
        ++*passed;
    return *passed ? catalog->rss.items[*passed - 1] : (ht_rss_sample){0};
}

void ht_monitor_take_sample(ht_monitor *monitor, uint64_t clock_ms)
{
    const ht_monitor_sample before = monitor->sample;
    ht_monitor_sample *sample = &monitor->sample;
    sample->caught_up = monitor->pass->at_end;
    sample->ended = ht_monitor_ended(monitor);
    ht_summary summary = ht_tally_summary(monitor->tally);
    sample->totals = summary.totals;
    ht_summary_release(&summary);
    sample->calls = ht_monitor_calls(monitor, &sample->totals);
    sample->figures = ht_mirror_figures(monitor->replayer.mirror);
    ht_rss_sample rss = latest_rss(monitor, monitor->pass->event);
    sample->rss_bytes = ht_program_rss(&rss);
    sample->peak_rss = ht_max(before.peak_rss, ht_max(rss.peak_bytes, sample->rss_bytes));
    sample->elapsed_ms =
        sample->caught_up && !sample->ended ? time_since_start(monitor) : monitor->pass->time_ms;

    uint64_t calls = sample->calls.value - before.calls.value;
    if (sample->ended)
        sample->calls_per_second = per_second(sample->calls.value, monitor->pass->time_ms);
    else if (!sample->caught_up || !before.caught_up)
        sample->calls_per_second =
            per_second(calls, sample->elapsed_ms - ht_min(sample->elapsed_ms, before.elapsed_ms));
    else
        sample->calls_per_second = per_second(calls, clock_ms - monitor->sampled_clock_ms);
    monitor->sampled_clock_ms = clock_ms;

    if (sample->ended || monitor->judged_until != ht_tally_low_water(monitor->tally)->span_end) {
        monitor->judged_until = ht_tally_low_water(monitor->tally)->span_end;
        ht_growth_release(&monitor->growth);
        monitor->growth =
            ht_growth_of(monitor->tally, &monitor->sorter, ht_growth_subject_of(monitor->pass, 0));
        if (sample->ended && !before.ended && ht_growth_has_news(&monitor->growth))
            ht_growth_add_caveats(&monitor->growth, monitor->pass);
    }
    if (monitor->trend_count == HT_TREND_LENGTH)
        memmove(monitor->trend, monitor->trend + 1, --monitor->trend_count * sizeof *monitor->trend);
    monitor->trend[monitor->trend_count++] = sample->totals.of[HT_LIVE_BYTES].value;
}

ht_sites ht_monitor_sites(const ht_monitor *monitor, ht_measure measure)
{
    ht_sites sites = ht_sites_of(ht_all_stacks(monitor->tally),
                                 (ht_grouping){monitor->pass->namer, HT_SAME_SITE, measure, true});
    while (sites.count > 0 && ht_stacks_sum(sites.items[sites.count - 1].stacks, measure).value == 0)
        sites.count--;
    return sites;
}

/* Most blocks count twice, as they are made and as they are freed, so these errors add up. */
ht_figure ht_monitor_calls(const ht_monitor *monitor, const ht_figures *figures)
{
    const ht_figure *of = figures->of;
    return !monitor->pass->sample_bytes
               ? of[HT_EVENTS]
               : (ht_figure){of[HT_CALLS].value + of[HT_FREES].value + of[HT_FAILED_CALLS].value,
                             pow(sqrt(of[HT_CALLS].variance) + sqrt(of[HT_FREES].variance), 2)};
}

uint64_t ht_monitor_fill(const ht_monitor *monitor, double shares[], size_t count)
{
    const ht_mirror *mirror = monitor->replayer.mirror;
    const ht_ledger *ledger = monitor->pass->ledger;
    uint64_t size = ht_max(ht_mirror_footprint(mirror), monitor->replayer.heap.heap_size), cursor = 0;
    memset(shares, 0, count * sizeof *shares);
    for (uint32_t id; (id = ht_map_next(&ledger->blocks, &cursor)) != HT_NO_ID;) {
        ht_extent extent;
        if (!ht_mirror_extent(mirror, id, ht_ledger_block(ledger, id)->size, &extent))
            continue;
        double start = (double)extent.index * (double)count / (double)size;
        double end = (double)(extent.index + extent.size) * (double)count / (double)size;
        for (size_t part = (size_t)start; part < count && (double)part < end; part++)
            shares[part] += fmin(end, (double)part + 1) - fmax(start, (double)part);
    }
    return size;
}
