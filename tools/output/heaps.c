#include "tools/output/heaps.h"

#include <inttypes.h>
#include <stdlib.h>

#include "core/base/units.h"
#include "tools/output/replay.h"
#include "tools/output/table.h"
#include "tools/support/terminal.h"

static void print_title(FILE *out, const char *name, uint64_t events, uint64_t peak_bytes)
{
    ht_print(out, HT_BOLD, "%s: %s event%s, at most %s live", name, ht_count(events).text, ht_plural(events),
             ht_bytes(peak_bytes).text);
}

static void ratio_cell(ht_table *table, uint64_t bytes, uint64_t peak_bytes)
{
    if (peak_bytes)
        ht_table_cell(table, "%.2f", (double)bytes / (double)peak_bytes);
    else
        HT_CELLS(table, "-");
}

static void print_policy_verdict(FILE *out, const ht_policy_comparison *comparison)
{
    const ht_replay *best = &comparison->results.items[comparison->best];
    size_t failing = 0, tied = 0;
    for (size_t i = 0; i < comparison->results.count; i++) {
        const ht_heap_figures *figures = &comparison->results.items[i].figures;
        failing += figures->failures > 0;
        tied += !figures->failures && figures->footprint == best->figures.footprint;
    }
    if (best->figures.failures)
        ht_print(out, HT_BAD, "No policy serves every call in this heap.\n");
    else if (tied == comparison->results.count)
        ht_print(out, HT_PLAIN, "The policy makes no difference to the footprint.\n");
    else
        ht_print(out, HT_GOOD, "--policy %s %s the smallest footprint%s: %s bytes.\n",
                 ht_policy_name(best->heap.policy), tied > 1 ? "ties for" : "has",
                 failing ? " without a failure" : "", ht_count(best->figures.footprint).text);
}

void ht_print_policies(FILE *out, const char *name, const ht_policy_comparison *comparison)
{
    const ht_replay *results = comparison->results.items;
    print_title(out, name, results->event, results->peak_bytes);
    ht_print(out, HT_BOLD, ", in a %s heap\n\n",
             results->heap.heap_size ? ht_bytes(results->heap.heap_size).text : "growing");
    ht_table *table =
        ht_table_create("<policy|>footprint|>over peak|>holes at end|>largest hole|>failures|<");
    for (const ht_replay *result = results; result < results + comparison->results.count; result++) {
        const ht_heap_figures *figures = &result->figures;
        HT_CELLS(table, ht_policy_name(result->heap.policy), ht_bytes(figures->footprint).text);
        /* After a failure the footprint lacks blocks that the peak has. */
        ratio_cell(table, figures->footprint, figures->failures ? 0 : result->peak_bytes);
        HT_CELLS(table, ht_count(figures->holes).text, ht_bytes(figures->largest_hole).text,
                 ht_count(figures->failures).text);
        if (figures->failures)
            ht_table_cell(table, "from event %s", ht_count(figures->first_failure).text);
        else
            HT_CELLS(table, "");
    }
    ht_table_finish(table, out);
    fputc('\n', out);
    print_policy_verdict(out, comparison);
    if (results->heap.heap_size && !results->heap.header)
        ht_print(
            out, HT_PLAIN,
            "The first four pay no header here; give --header and --align to weigh them against the rest.\n");
}

void ht_print_baseline(FILE *out, const ht_policy_comparison *comparison)
{
    const ht_replay *given = &comparison->results.items[comparison->given];
    const ht_heap_figures *best = &comparison->results.items[comparison->best].figures;
    ht_print(out, HT_PLAIN, "Yours, %s, ", ht_policy_name(given->heap.policy));
    if (given->figures.failures)
        ht_print(out, HT_PLAIN, "fails %s call%s.\n", ht_count(given->figures.failures).text,
                 ht_plural(given->figures.failures));
    else if (given->figures.footprint == best->footprint)
        ht_print(out, HT_PLAIN, "does as well as any.\n");
    else
        ht_print(out, HT_PLAIN, "needs %s more than the best.\n",
                 ht_bytes(given->figures.footprint - best->footprint).text);
}

void ht_json_policies(ht_json *json, const ht_policy_comparison *comparison)
{
    ht_json_array(json, "results");
    for (size_t i = 0; i < comparison->results.count; i++) {
        ht_json_object(json, NULL);
        ht_json_replay(json, &comparison->results.items[i]);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

static void print_allocator_verdict(FILE *out, const ht_allocator_comparison *comparison)
{
    if (comparison->match.differs) {
        ht_print(out, HT_BAD,
                 "The replay does not reproduce the recorded RSS, so do not choose by these figures.\n");
        return;
    }
    const ht_allocator_result *low = comparison->lowest_peak, *high = comparison->highest_peak;
    if (low)
        ht_print(out, HT_GOOD, "%s has the lowest peak, %.0f%% below that of %s.\n", low->allocator,
                 100 * (double)(high->peak_rss - low->peak_rss) / (double)high->peak_rss, high->allocator);
    else if (comparison->is_undecided)
        ht_print(out, HT_BAD,
                 "None is recommended, since another may beat the lowest row: see the warning.\n");
    else if (comparison->results.count > 1)
        ht_print(out, HT_PLAIN, "The peaks are too close to choose by.\n");
    for (size_t i = 0; low && i < comparison->results.count; i++)
        if (comparison->results.items[i].ties)
            ht_print(out, HT_PLAIN, "%s is about as low.\n", comparison->results.items[i].allocator);
    low = comparison->lowest_final, high = comparison->highest_final;
    if (low && low != comparison->lowest_peak)
        ht_print(out, HT_GOOD, "%s ends with the least, %s below %s.\n", low->allocator,
                 ht_bytes(high->final_rss - low->final_rss).text, high->allocator);
    if (comparison->why_unchecked)
        ht_print(out, HT_PLAIN, "Not checked against the trace, since %s.\n", comparison->why_unchecked);
    else
        ht_print(out, HT_PLAIN, "Checked: under %s, the replay agrees with the recorded RSS.\n",
                 comparison->recorded_allocator);
}

void ht_print_allocators(FILE *out, const ht_pass *pass, const ht_allocator_comparison *comparison)
{
    const ht_totals *totals = &pass->ledger->totals;
    print_title(out, pass->name, totals->events, totals->peak_bytes);
    ht_print(out, HT_BOLD, ", and %s at the end\n\n", ht_bytes(totals->live_bytes).text);
    ht_table *table = ht_table_create("<allocator|>peak RSS|>over peak|>final RSS|>seconds");
    for (size_t i = 0; i < comparison->results.count; i++) {
        const ht_allocator_result *result = &comparison->results.items[i];
        HT_CELLS(table, result->allocator, ht_bytes(result->peak_rss).text);
        ratio_cell(table, result->peak_rss, totals->peak_bytes);
        HT_CELLS(table, ht_bytes(result->final_rss).text);
        ht_table_cell(table, "%.3f", result->seconds);
    }
    ht_table_finish(table, out);
    fputc('\n', out);
    print_allocator_verdict(out, comparison);
    ht_print(out, HT_DIM,
             "RSS is the allocator's alone, without files, stacks and the program's own mappings.\n"
             "The time is that of the calls, one at a time: it leaves out lock contention, and is not the "
             "program's speed.\n");
}

void ht_json_allocators(ht_json *json, const ht_allocator_comparison *comparison)
{
    ht_json_array(json, "results");
    for (size_t i = 0; i < comparison->results.count; i++) {
        const ht_allocator_result *result = &comparison->results.items[i];
        ht_json_object(json, NULL);
        ht_json_string(json, "allocator", result->allocator);
        ht_json_uint(json, "peak_rss", result->peak_rss);
        ht_json_uint(json, "final_rss", result->final_rss);
        ht_json_real(json, "seconds", result->seconds);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
    ht_json_string(json, "best", comparison->lowest_peak ? comparison->lowest_peak->allocator : NULL);
    if (comparison->why_unchecked) {
        ht_json_null(json, "check");
        return;
    }
    ht_json_object(json, "check");
    ht_json_string(json, "allocator", comparison->recorded_allocator);
    ht_json_bool(json, "agrees", !comparison->match.differs);
    ht_json_string(json, "moment", comparison->match.at_end ? "end" : "peak");
    ht_json_uint(json, "recorded_rss", comparison->match.recorded);
    ht_json_uint(json, "replayed_rss", comparison->match.replayed);
    ht_json_end_object(json);
}

void ht_print_refused(FILE *out, uint64_t calls)
{
    if (calls)
        ht_print(
            out, HT_BAD,
            "This leaves out %s call%s that got NULL when the trace was made: the program wanted more.\n",
            ht_count(calls).text, ht_plural(calls));
}

void ht_print_heap_command(FILE *out, const char *command, const ht_heap_options *heap, const char *input)
{
    const struct {
        const char *flag;
        uint64_t value;
    } options[] = {{"heap-size", heap->heap_size},
                   {"word", heap->word},
                   {"align", heap->align},
                   {"header", heap->header}};
    ht_print(out, HT_DIM, "\nNext: heaptrace %s --policy %s", command, ht_policy_name(heap->policy));
    for (size_t i = 0; i < HT_COUNT(options); i++)
        if (options[i].value)
            ht_print(out, HT_DIM, " --%s %" PRIu64, options[i].flag, options[i].value);
    ht_print(out, HT_DIM, " %s\n", input);
}
