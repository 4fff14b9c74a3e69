#include "tools/output/leaks.h"

#include <stdlib.h>

#include "tools/analysis/sites/names.h"
#include "tools/output/answer.h"
#include "tools/output/bars.h"
#include "tools/output/reachability.h"
#include "tools/output/report/ranking.h"
#include "tools/output/stack.h"
#include "tools/support/hash.h"
#include "tools/support/terminal.h"

enum { FIGURE_COLUMNS = 4, CALLERS_WIDTH = 60, HOLDERS_SHOWN = 3, SLOW_BYTES_A_MINUTE = 1024 };

ht_label ht_rate_label(const ht_growth *growth, double rate)
{
    bool slow = rate * 60 < SLOW_BYTES_A_MINUTE;
    double bytes = rate * (growth->by_calls ? 1000 : slow ? 3600 : 60);
    ht_label label;
    snprintf(label.text, sizeof label.text, "%.12s/%s",
             ht_bytes(bytes < 0x1p63 ? (uint64_t)(bytes + 0.5) : INT64_MAX).text,
             growth->by_calls ? (growth->sampled ? "1000 events" : "1000 calls")
             : slow           ? "h"
                              : "min");
    return label;
}

ht_label ht_rate_within(const ht_growth *growth, const ht_growth_figures *figures)
{
    enum { PARTS = 1000000 };
    double relative_variance =
        figures->rate > 0 ? figures->rate_variance / (figures->rate * figures->rate) : 0;
    return ht_within(ht_rate_label(growth, figures->rate), PARTS,
                     ht_error_of(relative_variance * PARTS * PARTS));
}

char *ht_growing_text(ht_namer *namer, const ht_growing_function *function)
{
    if (!function->where)
        return ht_copy(HT_NO_STACK_NAME);
    return function->where->file
               ? ht_function_text(namer, function->where, function->lines, function->more_lines)
               : ht_location_text(namer, function->where);
}

static char *curve_text(const uint64_t curve[HT_CURVE_POINTS])
{
    double shares[HT_CURVE_POINTS];
    uint64_t highest = 1;
    for (size_t point = 0; point < HT_CURVE_POINTS; point++)
        highest = ht_max(highest, curve[point]);
    for (size_t point = 0; point < HT_CURVE_POINTS; point++)
        shares[point] = (double)curve[point] / (double)highest;
    return ht_bars_text(shares, HT_CURVE_POINTS);
}

static void add_stack(ht_table *table, ht_namer *namer, const ht_growing_function *function)
{
    char *site = ht_site_text(namer, function->stack),
         *callers = ht_callers_text(namer, function->stack, CALLERS_WIDTH);
    bool at_site = function->where == ht_namer_site(namer, function->stack);
    for (int cell = 0; (*callers || !at_site) && cell < FIGURE_COLUMNS; cell++)
        ht_table_cell(table, "%s", "");
    if (!at_site)
        ht_table_cell(table, "  by %s %s", site, callers);
    else if (*callers)
        ht_table_cell(table, "  %s", callers);
    free(site);
    free(callers);
}

/* A line for each way in which the row's stacks are held. */
static void add_holders(ht_table *table, ht_namer *namer, const ht_growth *growth,
                        const ht_growing_function *row, const ht_reachability *reachability)
{
    ht_map shown = ht_map_of(sizeof(uint64_t));
    for (size_t i = 0; i < growth->stacks.count && shown.count <= HOLDERS_SHOWN; i++) {
        const ht_growing_stack *own = &growth->stacks.items[i];
        const ht_scanned_stack *scanned =
            own->function_stack == row->stack ? ht_reachability_find(reachability, own->stack) : NULL;
        if (!scanned)
            continue;
        char *holders = ht_holders_text(namer, scanned);
        uint32_t known = shown.count;
        if (ht_map_id(&shown, ht_hash_string(holders)) == known) {
            for (int cell = 0; cell < FIGURE_COLUMNS; cell++)
                ht_table_cell(table, "%s", "");
            ht_table_cell(table, "  %s%s", known ? "and " : "",
                          known < HOLDERS_SHOWN ? holders : "more, which --json lists");
        }
        free(holders);
    }
    ht_map_clear(&shown);
}

void ht_print_growth(FILE *out, const ht_growth *growth, ht_namer *namer, size_t top,
                     const ht_reachability *details)
{
    size_t count = growth->functions.count, shown = top ? ht_min(top, count) : count;
    if (!count)
        return;
    ht_print_list_heading(out,
                          growth->confidence == HT_GROWTH_JUDGED
                              ? "Still growing"
                              : "Still growing, or a cache that is still filling",
                          shown, count);
    bool any_freed = false;
    ht_table *table = ht_table_create(">rate|>gained|>blocks|<curve|<site");
    for (const ht_growing_function *row = growth->functions.items; row < growth->functions.items + shown;
         row++) {
        ht_table_cell(table, "%s", ht_rate_within(growth, &row->figures).text);
        ht_table_cell(
            table, "%s",
            ht_bytes_within(row->figures.gained_bytes, ht_error_of(row->figures.gained_variance)).text);
        ht_table_cell(
            table, "%s",
            row->figures.live_blocks
                ? ht_count_within(row->figures.live_blocks, ht_error_of(row->figures.blocks_variance)).text
                : "freed");
        ht_table_take_cell(table, curve_text(row->figures.curve));
        ht_table_take_cell(table, ht_growing_text(namer, row));
        any_freed |= !row->figures.live_blocks;
        if (details) {
            add_stack(table, namer, row);
            add_holders(table, namer, growth, row, details);
        }
        ht_add_source_rows(table, FIGURE_COLUMNS, namer, row->where);
    }
    ht_table_finish(table, out);
    if (any_freed)
        ht_print(out, HT_DIM, "  freed: only as the program shut down\n");
}

void ht_print_leak_report(FILE *out, const ht_report *report, const ht_listing *listing)
{
    const ht_growth *growth = &report->growth;
    const ht_pass *pass = report->pass;
    ht_print(out, HT_BOLD, "%s: %s live", pass->name,
             ht_bytes_within(report->summary.totals.live_bytes, report->summary.errors.live_bytes).text);
    if (growth->by_calls)
        ht_print(out, HT_BOLD, " after %s %s%s\n", ht_count(report->summary.totals.events).text,
                 pass->sample_bytes ? "event" : "call", ht_plural(report->summary.totals.events));
    else
        ht_print(out, HT_BOLD, " after %.1f s\n",
                 (double)(report->summary.last_time_ms - report->summary.first_time_ms) / 1000);
    ht_print_selection(out, pass);
    const ht_reachability *reachability = &report->reachability;
    if (reachability->scans)
        ht_print_scan_totals(out, reachability);
    ht_print_lost(out, reachability, pass->namer, ht_listing_top(listing, HT_SORTED_SITES));
    ht_print_growth(out, growth, pass->namer, ht_listing_top(listing, HT_SORTED_SITES), reachability);
    if (growth->functions.count)
        ht_print(out, HT_PLAIN, "\nWhat still grows has gained %s in all.\n",
                 ht_bytes_within(growth->growth_bytes, ht_error_of(growth->growth_variance)).text);
    else if (growth->confidence != HT_GROWTH_UNJUDGED)
        ht_print(out, HT_GOOD, "\nNothing keeps growing%s.\n",
                 pass->sample_bytes ? ", as far as the sample shows" : "");
}

void ht_json_verdicts(ht_json *json, const ht_leak_verdicts *verdicts, const ht_report *report, size_t top)
{
    const ht_growth *growth = &report->growth;
    ht_namer *namer = report->pass->namer;
    size_t count = verdicts->count, shown = top ? ht_min(top, count) : count;
    ht_json_array(json, "sites");
    for (size_t i = 0; i < shown; i++) {
        const ht_leak_verdict *site = &verdicts->items[i];
        ht_json_object(json, NULL);
        ht_json_string(json, "verdict", site->lost ? "lost" : "growing");
        ht_json_uint(json, "live_bytes", site->figures.live_bytes);
        ht_json_uint(json, "live_blocks", site->figures.live_blocks);
        ht_json_uint(json, "growth_bytes", site->figures.gained_bytes);
        ht_json_uint(json, "live_error_bytes", ht_error_of(site->figures.live_variance));
        ht_json_uint(json, "growth_error_bytes", ht_error_of(site->figures.gained_variance));
        if (growth->by_calls || !growth->length)
            ht_json_null(json, "bytes_per_second");
        else
            ht_json_real(json, "bytes_per_second", site->figures.rate);
        ht_json_scanned_stack(json, &report->reachability, namer, site->stack);
        ht_json_stack(json, namer, site->stack);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
    ht_json_bool(json, "more_sites", shown < count);
}

void ht_json_leak_report(ht_json *json, const ht_report *report, const ht_listing *listing)
{
    ht_json_answer(json, report->pass);
    ht_json_uint(json, "live_bytes", report->summary.totals.live_bytes);
    ht_json_uint(json, "growth_bytes", report->growth.growth_bytes);
    ht_json_uint(json, "live_error_bytes", report->summary.errors.live_bytes);
    ht_json_uint(json, "growth_error_bytes", ht_error_of(report->growth.growth_variance));
    ht_json_scan_totals(json, &report->reachability);
    ht_json_verdicts(json, &report->verdicts, report, listing->top);
    ht_json_end_object(json);
}
