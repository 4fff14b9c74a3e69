#include "tools/output/leaks.h"

#include <stdlib.h>

#include "tools/analysis/sites/names.h"
#include "tools/output/answer.h"
#include "tools/output/findings.h"
#include "tools/output/reachability.h"
#include "tools/output/report/ranking.h"
#include "tools/output/stack.h"
#include "tools/output/table.h"
#include "tools/support/strings.h"
#include "tools/support/terminal.h"

enum { HOLDERS_SHOWN = 3, SLOW_BYTES_A_MINUTE = 1024 };

static ht_label rate_label(const ht_growth *growth, double rate)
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
    return ht_within(rate_label(growth, figures->rate), PARTS,
                     ht_standard_error_of((ht_figure){PARTS, relative_variance * PARTS * PARTS}));
}

ht_label ht_rss_rate(ht_rss_growth growth)
{
    return rate_label(&(ht_growth){0}, growth.bytes_per_second);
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
         *callers = ht_callers_text(namer, function->stack, HT_CALLERS_WIDTH);
    bool at_site = function->where == ht_namer_site(namer, function->stack);
    if (!at_site)
        ht_table_cell(ht_table_last(table), "  by %s %s", site, callers);
    else if (*callers)
        ht_table_cell(ht_table_last(table), "  %s", callers);
    free(site);
    free(callers);
}

/* A line for each way in which the row's stacks are held. One that goes for only a part of the row says how
 * much. */
static void add_holders(ht_table *table, ht_namer *namer, const ht_growth *growth,
                        const ht_growing_function *row, const ht_reachability *reachability)
{
    typedef struct {
        uint64_t key, bytes;
        char *text;
    } way;
    ht_map ways = ht_map_of(sizeof(way));
    for (size_t i = 0; i < growth->stacks.count; i++) {
        const ht_growing_stack *own = &growth->stacks.items[i];
        const ht_scanned_stack *scanned =
            own->function_stack == row->stack ? ht_reachability_find(reachability, own->stack) : NULL;
        if (!scanned)
            continue;
        char *text = ht_holders_text(namer, scanned);
        way *known = ht_map_at(&ways, ht_hash_string(text));
        free(known->text);
        *known = (way){known->key, known->bytes + own->figures.live.bytes.value, text};
    }
    uint64_t gained = row->figures.gained.value, live = row->figures.live.bytes.value,
             most = ht_max(gained, live) / 10 * 9;
    for (uint32_t id = 0; id < ways.count; id++) {
        way *own = ht_map_record(&ways, id);
        if (id < HOLDERS_SHOWN)
            ht_table_cell(ht_table_last(table), "  %s%s%s%s", id ? "and " : "",
                          own->bytes < most ? ht_bytes(own->bytes).text : "", own->bytes < most ? " " : "",
                          own->text);
        else if (id == HOLDERS_SHOWN)
            HT_CELLS(ht_table_last(table), "  and more, which --json lists");
        free(own->text);
    }
    if (live && live < gained / 2)
        ht_table_cell(ht_table_last(table), "  %s%s freed as the program shut down", ways.count ? "and " : "",
                      ht_bytes(gained - live).text);
    ht_map_clear(&ways);
}

void ht_print_growth(FILE *out, const ht_growth *growth, ht_namer *namer, size_t top,
                     const ht_reachability *details)
{
    size_t shown = ht_print_list_heading(out,
                                         growth->confidence == HT_GROWTH_JUDGED
                                             ? "Still growing"
                                             : "Still growing, or a cache that is still filling",
                                         growth->functions.count, top);
    if (!shown)
        return;
    bool any_freed = false;
    ht_table *table = ht_table_create(">rate|>gained|>blocks|<curve|<site");
    for (const ht_growing_function *row = growth->functions.items; row < growth->functions.items + shown;
         row++) {
        ht_figure blocks = row->figures.live.blocks;
        HT_CELLS(table, ht_rate_within(growth, &row->figures).text, ht_size_label(row->figures.gained).text,
                 blocks.value ? ht_count_label(blocks).text : "freed");
        ht_table_take_cell(table, curve_text(row->figures.curve));
        ht_table_take_cell(table, ht_growing_text(namer, row));
        any_freed |= !blocks.value;
        if (details) {
            add_stack(table, namer, row);
            add_holders(table, namer, growth, row, details);
        }
        ht_add_source_rows(table, namer, row->where);
    }
    ht_table_finish(table, out);
    if (any_freed)
        ht_print(out, HT_DIM, "  freed: only as the program shut down\n");
}

/* Only those that take a twentieth of the time are worth telling. */
static void print_phases(FILE *out, const ht_growth *growth)
{
    uint64_t least_ms = (growth->end_ms - growth->start_ms) / 20;
    if (growth->start_up_ms > least_ms)
        ht_print(out, HT_DIM, "The first %.1f s, in which the heap rose to %s, are taken for the start-up.\n",
                 (double)growth->start_up_ms / 1000, ht_bytes(growth->start_up_bytes).text);
    if (growth->idle_ms > least_ms)
        ht_print(out, HT_DIM, "The load is taken to begin after %.1f s.\n",
                 (double)(growth->start_up_ms + growth->idle_ms) / 1000);
    if (growth->pause_ms > ht_max(least_ms, HT_SHORTEST_TIMED_MS / 2))
        ht_print(out, HT_DIM, "The last %.1f s had few calls, and are taken for a pause.\n",
                 (double)growth->pause_ms / 1000);
}

void ht_print_leak_report(FILE *out, const ht_report *report, const ht_listing *listing)
{
    const ht_growth *growth = &report->growth;
    const ht_pass *pass = report->pass;
    const ht_summary *summary = &report->summary;
    uint64_t events = summary->totals.of[HT_EVENTS].value;
    ht_print(out, HT_BOLD, "%s: %s live", pass->name, ht_label_of(&summary->totals, HT_LIVE_BYTES).text);
    if (growth->by_calls)
        ht_print(out, HT_BOLD, " after %s %s%s\n", ht_count(events).text,
                 pass->sample_bytes ? "event" : "call", ht_plural(events));
    else
        ht_print(out, HT_BOLD, " after %.1f s\n",
                 (double)ht_max(summary->last_time_ms - summary->first_time_ms,
                                growth->end_ms - ht_min(growth->end_ms, growth->start_ms)) /
                     1000);
    ht_print_selection(out, pass);
    const ht_reachability *reachability = &report->reachability;
    if (reachability->scans)
        ht_print_scan_totals(out, reachability);
    ht_findings findings = ht_findings_of((ht_evidence){.report = report});
    ht_print_findings(out, &findings, 0, HT_FOUND_LEAD, ht_listing_top(listing, HT_SORTED_SITES), true);
    if (growth->functions.count)
        ht_print(out, HT_PLAIN, "\nWhat still grows has gained %s in all.\n",
                 ht_size_label(growth->gained).text);
    else if (growth->confidence != HT_GROWTH_UNJUDGED &&
             !ht_findings_have(&findings, HT_FOUND_GROWTH, HT_FOUND_LEAD))
        ht_print(out, HT_GOOD, "\nNothing keeps growing%s%s%s.\n",
                 growth->negligible.count ? " enough to matter" : "",
                 report->brief_grower ? " in the processes that were judged" : "",
                 pass->sample_bytes ? ", as far as the sample shows" : "");
    ht_print_findings(out, &findings, HT_FOUND_TURNOVER, HT_FINDING_KINDS, 0, true);
    free(findings.items);
    if (!pass->merge)
        print_phases(out, growth);
}

static void json_growth(ht_json *json, ht_figure live, ht_figure gained)
{
    ht_json_uint(json, "live_bytes", live.value);
    ht_json_uint(json, "growth_bytes", gained.value);
    ht_json_uint(json, "live_error_bytes", ht_standard_error_of(live));
    ht_json_uint(json, "growth_error_bytes", ht_standard_error_of(gained));
}

void ht_json_verdicts(ht_json *json, const ht_report *report, const ht_reachability *lost,
                      const ht_growth *growth, size_t top)
{
    typedef struct {
        uint64_t stack;
        ht_growth_figures figures; /* only the live ones are set if it does not grow */
        bool is_negligible;
    } verdict;
    ht_map verdicts = ht_map_of(sizeof(verdict));
    for (size_t i = 0; i < lost->lost_stacks.count; i++) {
        const ht_scanned_stack *stack = lost->lost_stacks.items[i];
        ((verdict *)ht_map_at(&verdicts, stack->stack))->figures.live =
            (ht_amount){{ht_bytes_lost(stack) + stack->reachable.bytes.value, 0},
                        {ht_blocks_lost(stack) + stack->reachable.blocks.value, 0}};
    }
    for (size_t i = 0; i < growth->stacks.count; i++) {
        const ht_growing_stack *own = &growth->stacks.items[i];
        *(verdict *)ht_map_at(&verdicts, own->stack) =
            (verdict){own->stack, own->figures, own->is_negligible};
    }
    ht_json_array(json, "sites");
    for (uint32_t id = 0; id < ht_shown(verdicts.count, top); id++) {
        const verdict *site = ht_map_record(&verdicts, id);
        ht_json_object(json, NULL);
        ht_json_string(json, "verdict", id < lost->lost_stacks.count ? "lost" : "growing");
        ht_json_bool(json, "negligible", site->is_negligible && id >= lost->lost_stacks.count);
        json_growth(json, site->figures.live.bytes, site->figures.gained);
        ht_json_uint(json, "live_blocks", site->figures.live.blocks.value);
        if (growth->by_calls || (!growth->stacks.count && (report->growth.by_calls ||
                                                           report->growth.confidence == HT_GROWTH_UNJUDGED)))
            ht_json_null(json, "bytes_per_second");
        else
            ht_json_real(json, "bytes_per_second", site->figures.rate);
        ht_json_scanned_stack(json, &report->reachability, report->pass->namer, (uint32_t)site->stack);
        ht_json_stack(json, report->pass->namer, (uint32_t)site->stack);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
    ht_json_bool(json, "more_sites", ht_shown(verdicts.count, top) < verdicts.count);
    ht_map_clear(&verdicts);
}

void ht_json_leak_report(ht_json *json, const ht_report *report, const ht_listing *listing)
{
    ht_json_answer(json, report->pass);
    json_growth(json, report->summary.totals.of[HT_LIVE_BYTES], report->growth.gained);
    ht_json_scan_totals(json, &report->reachability);
    ht_json_verdicts(json, report, &report->reachability, &report->growth, listing->top);
    ht_json_end_object(json);
}
