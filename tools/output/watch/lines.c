#include "tools/output/watch/lines.h"

#include <stdlib.h>

#include "tools/output/answer.h"
#include "tools/output/leaks.h"
#include "tools/output/report/ranking.h"
#include "tools/output/stack.h"
#include "tools/support/terminal.h"

const char *ht_monitor_state_text(const ht_monitor *monitor)
{
    const ht_catalog *catalog = monitor->pass->catalog;
    if (!monitor->sample.ended)
        return monitor->sample.caught_up ? "running" : "catching up";
    if (catalog->incomplete_reason[0])
        return "incomplete";
    if (!catalog->recorded)
        return "ended";
    if (catalog->ending.cause == HT_ENDED_BY_DETACH)
        return "detached";
    return catalog->clean_exit ? "exited" : "ended without a normal exit";
}

ht_label ht_clock_label(uint64_t ms)
{
    ht_label label;
    ht_text text = ht_text_in(label.text, sizeof label.text);
    unsigned long long hours = ms / 3600000, minutes = ms / 60000 % 60, seconds = ms / 1000 % 60;
    if (hours)
        ht_text_printf(&text, "%llu:%02llu:%02llu", hours, minutes, seconds);
    else
        ht_text_printf(&text, "%llu:%02llu.%u", minutes, seconds, (unsigned)(ms / 100 % 10));
    return label;
}

ht_label ht_rss_share_label(const ht_monitor *monitor)
{
    const ht_pass *pass = monitor->pass;
    uint64_t peak_bytes = monitor->sample.totals.of[HT_PEAK_BYTES].value, peak_rss = monitor->sample.peak_rss;
    bool is_all_of_malloc = !pass->catalog->space && !pass->narrowed && !pass->catalog->process.forked &&
                            !pass->catalog->process.attached;
    return is_all_of_malloc && peak_bytes <= peak_rss ? ht_share_label(peak_bytes, peak_rss) : (ht_label){""};
}

void ht_print_watch_line(const ht_monitor *monitor)
{
    const ht_monitor_sample *sample = &monitor->sample;
    bool timed = monitor->pass->catalog->has_times;
    if (timed)
        ht_print(stdout, HT_PLAIN, "%s  ", ht_clock_label(sample->elapsed_ms).text);
    ht_print(stdout, HT_PLAIN, "%s  live %s  peak %s", ht_monitor_state_text(monitor),
             ht_label_of(&sample->totals, HT_LIVE_BYTES).text,
             ht_label_of(&sample->totals, HT_PEAK_BYTES).text);
    if (!monitor->pass->sample_bytes)
        ht_print(stdout, HT_PLAIN, "  footprint %s", ht_bytes(sample->figures.footprint).text);
    ht_print(stdout, HT_PLAIN, "  calls %s", ht_count_label(sample->calls).text);
    if (timed)
        ht_print(stdout, HT_PLAIN, "  calls/s %s", ht_count(sample->calls_per_second).text);
    ht_print(stdout, HT_PLAIN, "  threads %u", monitor->pass->catalog->threads.count);
    ht_label share = ht_rss_share_label(monitor);
    if (sample->peak_rss)
        ht_print(stdout, HT_PLAIN, "  peak RSS %s%s%s", ht_bytes(sample->peak_rss).text,
                 *share.text ? ", malloc " : "", share.text);
    if (monitor->growth.functions.count) {
        const ht_growing_function *fastest = monitor->growth.functions.items;
        char *site = ht_growing_text(monitor->pass->namer, fastest);
        ht_print(stdout, HT_PLAIN, "  growing %s in %s",
                 ht_rate_within(&monitor->growth, &fastest->figures).text, site);
        free(site);
    }
    ht_sites sites = ht_monitor_sites(monitor, HT_LEAKED_BYTES);
    if (sites.count > 0 && sites.items[0].stack != HT_NO_STACK) {
        char *site = ht_site_text(monitor->pass->namer, sites.items[0].stack);
        ht_print(stdout, HT_PLAIN, "  top %s in %s",
                 ht_size_label(ht_stacks_sum(sites.items[0].stacks, HT_LEAKED_BYTES)).text, site);
        free(site);
    }
    ht_sites_release(&sites);
    putchar('\n');
}

void ht_print_watch_json(const ht_monitor *monitor)
{
    const ht_monitor_sample *sample = &monitor->sample;
    ht_json json = {.out = stdout, .compact = true};
    ht_json_object(&json, NULL);
    ht_json_bool(&json, "running", !sample->ended);
    ht_json_bool(&json, "complete", sample->ended && ht_catalog_complete(monitor->pass->catalog));
    ht_json_uint(&json, "time_ms", sample->elapsed_ms);
    ht_json_uint(&json, "events", sample->totals.of[HT_EVENTS].value);
    ht_json_uint(&json, "calls_per_second", sample->calls_per_second);
    ht_json_uint(&json, "live_bytes", sample->totals.of[HT_LIVE_BYTES].value);
    ht_json_uint(&json, "live_blocks", sample->totals.of[HT_LIVE_BLOCKS].value);
    ht_json_uint(&json, "peak_bytes", sample->totals.of[HT_PEAK_BYTES].value);
    ht_json_uint_or_null(&json, "footprint", !monitor->pass->sample_bytes, sample->figures.footprint);
    ht_json_uint_or_null(&json, "failures", !monitor->pass->sample_bytes, sample->figures.failures);
    ht_json_uint(&json, "thread_count", monitor->pass->catalog->threads.count);
    ht_json_uint(&json, "growth_bytes", monitor->growth.gained.value);
    ht_json_uint_or_null(&json, "peak_rss", sample->peak_rss, sample->peak_rss);
    ht_json_uint(&json, "sample_bytes", monitor->pass->sample_bytes);
    ht_json_uint(&json, "live_error_bytes", ht_figure_error(sample->totals.of[HT_LIVE_BYTES]));
    ht_json_caveats(&json, &monitor->pass->caveats, NULL);
    ht_json_end_object(&json);
}
