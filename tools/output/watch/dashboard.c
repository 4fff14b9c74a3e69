#include "tools/output/watch/dashboard.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/units.h"
#include "tools/analysis/sites/names.h"
#include "tools/output/answer.h"
#include "tools/output/leaks.h"
#include "tools/output/report/ranking.h"
#include "tools/output/stack.h"
#include "tools/output/table.h"
#include "tools/support/terminal.h"

enum {
    MOST_GROWING = 3,
    MARGIN = 2,
    WIDE_SCREEN = 76,
    ERRORS_WIDTH = 16,
    MOST_THREADS = 8,
    TABLE_FRAME_LINES = 3,
    BAR_LINES = 3
};

const ht_measure ht_dashboard_measures[HT_DASHBOARD_MEASURES] = {HT_LEAKED_BYTES, HT_CALLS,
                                                                 HT_BYTES_ALLOCATED};

static void print_bar(ht_style style, const double shares[], size_t count)
{
    char *bar = ht_bars_text(shares, count);
    ht_print(stdout, style, "  %s\n", bar);
    free(bar);
}

static size_t bar_width(ht_screen_size size)
{
    return ht_max(size.columns, 2 * MARGIN + 1) - 2 * (size_t)MARGIN;
}

static bool ends_clause(const char *at)
{
    return at[0] == '\0' || ((at[0] == ',' || at[0] == ';') && at[1] == ' ');
}

/* The remark loses the clauses that do not fit. */
static void print_heading(const char *title, ht_style style, const char *remark, size_t columns)
{
    size_t used = strlen(title) + MARGIN, length = strlen(remark);
    while (length > 0 && (used + length > columns || !ends_clause(remark + length)))
        length--;
    ht_print(stdout, HT_BOLD, "\n%s", title);
    ht_print(stdout, style, "%s%.*s\n", length ? "  " : "", (int)length, remark);
}

static void print_title(const ht_monitor *monitor)
{
    const ht_process *process = &monitor->pass->catalog->process;
    if (monitor->pass->catalog->recorded)
        ht_print(stdout, HT_BOLD, "%s (pid %u)", ht_base_name(process->executable), process->pid);
    else
        ht_print(stdout, HT_BOLD, "%s", ht_base_name(monitor->pass->name));
    ht_print(stdout, monitor->sample.ended ? HT_ACCENT : HT_GOOD, "  %s", ht_monitor_state_text(monitor));
    if (monitor->pass->catalog->has_times)
        ht_print(stdout, HT_DIM, "  %s", ht_clock_label(monitor->sample.elapsed_ms).text);
    putchar('\n');
}

/* A ± takes two bytes. */
static size_t width_of(const ht_label *label)
{
    return strlen(label->text) - (strstr(label->text, "±") != NULL);
}

/* Returns the lines that it took. */
static unsigned print_figures(const ht_monitor *monitor, unsigned columns)
{
    const ht_monitor_sample *sample = &monitor->sample;
    uint64_t sample_bytes = monitor->pass->sample_bytes;
    const ht_label unknown = {"-"};
    const struct {
        const char *name;
        ht_label value;
    } figures[] = {
        {"live", ht_label_of(&sample->totals, HT_LIVE_BYTES)},
        {"peak", ht_label_of(&sample->totals, HT_PEAK_BYTES)},
        {sample_bytes ? "sample" : "footprint",
         ht_bytes(sample_bytes ? sample_bytes : sample->figures.footprint)},
        {"RSS", sample->rss_bytes ? ht_bytes(sample->rss_bytes) : unknown},
        {"blocks", ht_label_of(&sample->totals, HT_LIVE_BLOCKS)},
        {"calls", ht_count_label(sample->calls)},
        {"calls/s", monitor->pass->catalog->has_times ? ht_count(sample->calls_per_second) : unknown},
        {"threads", ht_count(monitor->pass->catalog->threads.count)},
    };
    unsigned per_line = columns >= WIDE_SCREEN + (sample_bytes ? ERRORS_WIDTH : 0) ? 4 : 2;
    for (unsigned i = 0; i < HT_COUNT(figures); i++) {
        unsigned column = i % per_line;
        size_t name_width = 0, value_width = 8;
        for (size_t other = column; other < HT_COUNT(figures); other += per_line) {
            name_width = ht_max(name_width, strlen(figures[other].name));
            value_width = ht_max(value_width, width_of(&figures[other].value));
        }
        ht_print(stdout, HT_DIM, "  %-*s", (int)name_width, figures[i].name);
        ht_print(stdout, HT_BOLD, " %*s%s", (int)(value_width - width_of(&figures[i].value)), "",
                 figures[i].value.text);
        fputs(column == per_line - 1 ? "\n" : " ", stdout);
    }
    return (unsigned)HT_COUNT(figures) / per_line;
}

static void print_peak_rss(const ht_monitor *monitor)
{
    ht_label share = ht_rss_share_label(monitor);
    ht_print(stdout, HT_DIM, "  peak RSS %s", ht_bytes(monitor->sample.peak_rss).text);
    if (*share.text)
        ht_print(stdout, HT_DIM, ", %s malloc's", share.text);
    putchar('\n');
}

static void print_heap(const ht_monitor *monitor, ht_screen_size screen)
{
    size_t width = bar_width(screen);
    const ht_heap_figures *figures = &monitor->sample.figures;
    char words[160];
    ht_text heap = ht_text_in(words, sizeof words);
    ht_heap_options_describe(&monitor->replayer.heap, &heap);
    double *shares = ht_alloc(width, sizeof *shares);
    uint64_t size = ht_monitor_fill(monitor, shares, width);
    char *title = ht_format("Heap, 0 to %s", ht_bytes(size).text);
    char *failed = ht_format("%s did not fit, ", ht_count(figures->failures).text);
    char *remark = ht_format("%s%s hole%s, largest %s; %s", figures->failures ? failed : "",
                             ht_count(figures->holes).text, ht_plural(figures->holes),
                             ht_bytes(figures->largest_hole).text, words);
    print_heading(title, figures->failures ? HT_BAD : HT_DIM, remark, screen.columns);
    free(title);
    free(failed);
    free(remark);
    print_bar(HT_ACCENT, shares, width);
    free(shares);
}

static void print_trend(const ht_monitor *monitor, size_t width)
{
    double shares[HT_TREND_LENGTH];
    size_t count = ht_min(width, monitor->trend_count);
    for (size_t i = 0; i < count; i++)
        shares[i] = (double)monitor->trend[monitor->trend_count - count + i] /
                    (double)ht_max(monitor->sample.totals.of[HT_PEAK_BYTES].value, 1);
    print_heading("Live bytes", HT_DIM, "at each update, against the peak", width);
    print_bar(HT_GOOD, shares, count);
}

static void print_sites(const ht_monitor *monitor, ht_measure sort, size_t rows, unsigned columns)
{
    const char *name = sort == HT_LEAKED_BYTES ? "live bytes"
                       : sort == HT_CALLS      ? "calls"
                                               : "bytes allocated";
    char title[40], narrow_columns[40];
    snprintf(title, sizeof title, "Sites by %s", name);
    snprintf(narrow_columns, sizeof narrow_columns, ">%s|<site", name);
    bool wide = columns >= WIDE_SCREEN;
    ht_sites sites = ht_monitor_sites(monitor, sort);
    char *passed_over = ht_passed_over_text(monitor->pass->namer, columns - ht_min(columns, MARGIN));
    bool tells = passed_over && rows > 1;
    rows -= tells;
    print_heading(title, HT_DIM, "with the callers of their heaviest stacks", columns);
    ht_table *table = ht_table_create(wide ? ">live|>calls|>allocated|<site" : narrow_columns);
    for (size_t i = 0; i < ht_min(rows, sites.count); i++) {
        for (const ht_measure *column = ht_dashboard_measures;
             column < ht_dashboard_measures + HT_DASHBOARD_MEASURES; column++)
            if (wide || sort == *column)
                HT_CELLS(table,
                         ht_measure_label(*column, ht_stacks_sum(sites.items[i].stacks, *column)).text);
        char *site = ht_site_text(monitor->pass->namer, sites.items[i].stack);
        char *callers = ht_callers_text(monitor->pass->namer, sites.items[i].stack, columns);
        ht_table_cell(table, "%s %s", site, callers);
        free(site);
        free(callers);
    }
    ht_table_finish(table, stdout);
    if (tells)
        ht_print(stdout, HT_DIM, "  %s\n", passed_over);
    free(passed_over);
    ht_sites_release(&sites);
}

static void print_threads(const ht_monitor *monitor, size_t rows)
{
    const ht_map *known = &monitor->pass->catalog->threads;
    ht_summary summary = ht_tally_summary(monitor->tally);
    uint32_t *order = ht_summary_rank_threads(&summary, HT_LIVE_BYTES);
    ht_print(stdout, HT_BOLD, "\nThreads by live bytes\n");
    ht_table *table = ht_table_create(">live|>calls|<thread");
    for (size_t i = 0; i < ht_min(rows, summary.threads.count); i++) {
        const ht_thread_figures *thread = &summary.threads.items[order[i]];
        const ht_thread *named = ht_map_record(known, ht_map_find(known, thread->id));
        HT_CELLS(table, ht_label_of(&thread->figures, HT_LIVE_BYTES).text,
                 ht_count_label(ht_monitor_calls(monitor, &thread->figures)).text);
        ht_table_cell(table, "%" PRIu64 " %s", thread->id, named->name);
    }
    ht_table_finish(table, stdout);
    free(order);
    ht_summary_release(&summary);
}

void ht_print_dashboard(const ht_monitor *monitor, ht_measure sort, ht_screen_size size)
{
    print_title(monitor);
    size_t room = size.rows - ht_min(size.rows, 2 + print_figures(monitor, size.columns));
    if (monitor->sample.peak_rss && room) {
        print_peak_rss(monitor);
        room--;
    }
    ht_rss_growth rss = monitor->growth.rss;
    if (rss.gained_bytes && room) {
        ht_print(stdout, HT_BOLD, "Growing beside malloc's new blocks: %s, by %s\n",
                 ht_memory_kind_name(rss.kind), ht_rss_rate(rss).text);
        room--;
    }
    size_t growing = ht_min(monitor->growth.functions.count, MOST_GROWING);
    if (growing && room > TABLE_FRAME_LINES + growing) {
        ht_print_growth(stdout, &monitor->growth, monitor->pass->namer, growing, NULL);
        room -= TABLE_FRAME_LINES + growing + 1;
    }
    if (room < BAR_LINES)
        return;
    if (!monitor->pass->sample_bytes) {
        print_heap(monitor, size);
        room -= BAR_LINES;
    }
    if (monitor->trend_count > 1 && room >= BAR_LINES + 2 * (TABLE_FRAME_LINES + 3)) {
        print_trend(monitor, bar_width(size));
        room -= BAR_LINES;
    }
    size_t threads = monitor->sample.totals.of[HT_EVENTS].value ? monitor->pass->catalog->threads.count : 0,
           thread_rows = 0;
    if (threads > 1 && room >= 2 * (size_t)(TABLE_FRAME_LINES + 2)) {
        thread_rows = ht_min(ht_min(threads, MOST_THREADS), (room - 2 * (size_t)TABLE_FRAME_LINES) / 2);
        room -= TABLE_FRAME_LINES + thread_rows;
    }
    if (room > TABLE_FRAME_LINES)
        print_sites(monitor, sort, room - TABLE_FRAME_LINES, size.columns);
    if (thread_rows)
        print_threads(monitor, thread_rows);
}

void ht_print_dashboard_keys(ht_screen_size size)
{
    printf("\033[%uH", size.rows);
    ht_print(stdout, HT_DIM, "q quits, s sorts the sites another way");
}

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
    if (monitor->growth.rss.gained_bytes)
        ht_print(stdout, HT_PLAIN, "  %s growing %s", ht_memory_kind_name(monitor->growth.rss.kind),
                 ht_rss_rate(monitor->growth.rss).text);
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
    ht_json_uint(&json, "live_error_bytes", ht_standard_error_of(sample->totals.of[HT_LIVE_BYTES]));
    ht_json_caveats(&json, &monitor->pass->caveats, NULL);
    ht_json_end_object(&json);
}
