#include "tools/output/report/report.h"

#include <stdlib.h>

#include "tools/output/report/ranking.h"
#include "tools/output/stack.h"
#include "tools/support/terminal.h"

enum { PATHS_SHOWN = 2, FIGURE_COLUMNS = 3, FIGURES_WIDTH = 49 };

static ht_label change_label(const ht_change *change, ht_measure measure)
{
    uint64_t size = ht_change_size(change, measure);
    bool grew = ht_measured(&change->after, measure) > ht_measured(&change->before, measure);
    ht_label label = {"same"};
    if (size)
        snprintf(label.text, sizeof label.text, "%c%.30s", grew ? '+' : '-',
                 ht_measure_label(measure, size).text);
    return label;
}

static void add_change(ht_table *table, const ht_change *change, ht_measure measure)
{
    ht_table_cell(table, "%s", change_label(change, measure).text);
    ht_table_cell(table, "%s", ht_measure_label(measure, ht_measured(&change->before, measure)).text);
    ht_table_cell(table, "%s", ht_measure_label(measure, ht_measured(&change->after, measure)).text);
}

static void print_totals(FILE *out, const ht_diff *diff)
{
    static const char *const names[] = {
        [HT_BY_PEAK] = "peak",
        [HT_BY_LIVE] = "live at the end, less what is set apart",
        [HT_BY_CALLS] = "calls that allocate",
        [HT_BY_BYTES] = "bytes allocated",
        [HT_BY_TEMPORARY] = "temporary blocks",
    };
    ht_table *table = ht_table_create(">change|>old|>new|<total");
    for (ht_measure measure = 0; measure < HT_COUNT(names); measure++) {
        add_change(table, &diff->whole, measure);
        ht_table_cell(table, "%s", names[measure]);
    }
    ht_table_finish(table, out);
}

static void add_site(ht_table *table, const ht_changed_site *row, ht_measure measure, size_t room)
{
    add_change(table, &row->site, measure);
    ht_table_take_cell(table, ht_site_text(row->site.namer, row->site.stack));
    for (size_t i = 0; i < ht_min(row->paths.count, PATHS_SHOWN); i++) {
        const ht_change *path = &row->paths.items[i];
        char *callers = ht_callers_text(path->namer, path->stack, room);
        for (int cell = 0; *callers && cell < FIGURE_COLUMNS; cell++)
            ht_table_cell(table, "%s", "");
        if (*callers && row->paths.count == 1)
            ht_table_cell(table, "  %s", callers);
        else if (*callers)
            ht_table_cell(table, "  %s %s", change_label(path, measure).text, callers);
        free(callers);
    }
}

static void print_ranking(FILE *out, const ht_change_ranking *ranking, const char *end)
{
    ht_print_measure_title(out, ranking->measure, end);
    ht_table *table = ht_table_create(">change|>old|>new|<site");
    for (size_t i = 0; i < ranking->rows.count; i++)
        add_site(table, &ranking->rows.items[i], ranking->measure, ht_room_for_names(out, FIGURES_WIDTH));
    ht_table_finish(table, out);
    if (ranking->other_sites)
        ht_print(out, HT_DIM, "  and %s more; --top 0 shows all\n", ht_count(ranking->other_sites).text);
}

void ht_print_diff(FILE *out, const ht_diff *diff, const ht_listing *listing)
{
    print_totals(out, diff);
    if (!diff->before.has_stacks && !diff->after.has_stacks) {
        ht_print(out, HT_PLAIN, "\nNeither trace has call stacks, so no site can be named.\n");
        return;
    }
    for (size_t i = 0; i < diff->rankings.count; i++)
        print_ranking(out, &diff->rankings.items[i], ht_end_name(diff->after.pass));
    if (!diff->rankings.count)
        ht_print(out, HT_PLAIN, "\nNo site changed%s.\n", listing->sorted ? " by this measure" : "");
    ht_print_suppressions(out, &diff->after.suppressions);
}

static void json_difference(ht_json *json, const char *key, uint64_t before, uint64_t after)
{
    int64_t size = (int64_t)ht_min(ht_max(before, after) - ht_min(before, after), INT64_MAX);
    ht_json_int(json, key, after < before ? -size : size);
}

static void json_change(ht_json *json, const ht_change *change)
{
    const ht_figures *before = &change->before;
    const ht_figures *after = &change->after;
    ht_json_object(json, "change");
    json_difference(json, "allocations", before->allocations, after->allocations);
    json_difference(json, "reallocations", before->reallocations, after->reallocations);
    json_difference(json, "bytes_allocated", before->bytes_allocated, after->bytes_allocated);
    json_difference(json, "peak_bytes", before->peak_bytes, after->peak_bytes);
    json_difference(json, "live_bytes", before->live_bytes, after->live_bytes);
    json_difference(json, "live_blocks", before->live_blocks, after->live_blocks);
    json_difference(json, "leaked_bytes", before->leaked_bytes, after->leaked_bytes);
    json_difference(json, "temporary", before->temporary, after->temporary);
    ht_json_end_object(json);
    ht_json_object(json, "old");
    ht_json_figures(json, before);
    ht_json_end_object(json);
    ht_json_object(json, "new");
    ht_json_figures(json, after);
    ht_json_end_object(json);
}

void ht_json_diff(ht_json *json, const ht_diff *diff)
{
    const ht_change_ranking *ranking = diff->rankings.items;
    ht_json_object(json, NULL);
    ht_json_bool(json, "complete",
                 ht_catalog_complete(diff->before.pass->catalog) &&
                     ht_catalog_complete(diff->after.pass->catalog));
    json_change(json, &diff->whole);
    ht_json_array(json, "sites");
    for (size_t i = 0; i < ranking->rows.count; i++) {
        const ht_change *site = &ranking->rows.items[i].site;
        ht_json_object(json, NULL);
        json_change(json, site);
        ht_json_stack(json, site->namer, site->stack);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
    ht_json_end_object(json);
}
