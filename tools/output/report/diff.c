#include "tools/output/report/report.h"

#include <stdlib.h>

#include "tools/output/report/ranking.h"
#include "tools/output/stack.h"
#include "tools/support/terminal.h"

enum { PROGRAMS_SHOWN = 10, FIGURES_WIDTH = 49 };

static ht_label difference_label(ht_measure measure, uint64_t before, uint64_t after)
{
    ht_label label = {"same"};
    if (before != after)
        snprintf(label.text, sizeof label.text, "%c%.30s", after > before ? '+' : '-',
                 ht_measure_label(measure, ht_exact(ht_distance(before, after))).text);
    return label;
}

/* The error is given in full, since it may be larger than the change. */
static ht_label change_label(const ht_diff *diff, const ht_change *change, ht_measure measure)
{
    uint64_t before = change->before.of[measure].value, after = change->after.of[measure].value;
    uint64_t error = before == after && diff->of_one_trace
                         ? 0
                         : ht_standard_error_of(ht_change_size(diff, change, measure));
    ht_label label, difference = difference_label(measure, before, after);
    ht_text text = ht_text_in(label.text, sizeof label.text);
    ht_text_printf(&text, "%s%s%s", difference.text, error ? " ±" : "",
                   error ? ht_measure_label(measure, ht_exact(error)).text : "");
    return label;
}

static void add_change(ht_table *table, const ht_diff *diff, const ht_change *change, ht_measure measure)
{
    HT_CELLS(table, change_label(diff, change, measure).text, ht_label_of(&change->before, measure).text,
             ht_label_of(&change->after, measure).text);
}

static void print_totals(FILE *out, const ht_diff *diff)
{
    static const char *const names[HT_SORT_COUNT] = {"peak", "live at the end, less what is set apart",
                                                     "calls that allocate", "bytes allocated",
                                                     "temporary blocks"};
    ht_table *table =
        ht_table_create(diff->of_one_trace ? ">change|>old|>new|<total so far" : ">change|>old|>new|<total");
    for (size_t i = 0; i < HT_SORT_COUNT; i++) {
        ht_measure measure = ht_sort_measures[i];
        if (ht_measures[measure].needs_every_block && ht_diff_is_sampled(diff))
            continue;
        add_change(table, diff, &diff->whole, measure);
        HT_CELLS(table, diff->of_one_trace && measure == HT_LEAKED_BYTES ? "live, less what is set apart"
                                                                         : names[i]);
    }
    ht_table_finish(table, out);
}

static void print_programs(FILE *out, const ht_diff *diff, size_t top)
{
    size_t shown = ht_print_list_heading(out, "Programs that changed", diff->programs.count, top);
    if (!shown)
        return;
    ht_table *table = ht_table_create(">leaked|>peak|>allocations|>processes|<program");
    for (const ht_changed_program *row = diff->programs.items; row < diff->programs.items + shown; row++) {
        HT_CELLS(table, change_label(diff, &row->figures, HT_LEAKED_BYTES).text,
                 change_label(diff, &row->figures, HT_PEAK_BYTES).text,
                 change_label(diff, &row->figures, HT_ALLOCATIONS).text,
                 difference_label(HT_CALLS, row->processes_before, row->processes_after).text);
        ht_table_cell(table, "%s%s", row->program,
                      !row->processes_before ? " (new)"
                      : row->processes_after ? ""
                                             : " (gone)");
    }
    ht_table_finish(table, out);
}

static void add_site(ht_table *table, const ht_diff *diff, const ht_changed_site *row, ht_measure measure,
                     size_t room)
{
    ht_namer *namer = row->site.namer;
    const ht_location *site = ht_namer_site(namer, row->site.stack);
    const char *program = ht_namer_program(namer, row->site.stack);
    char *name =
        row->several_lines && site && site->file
            ? ht_function_text(namer, site, row->lines[1] ? row->lines : row->lines + 1, row->more_lines)
            : ht_site_text(namer, row->site.stack);
    add_change(table, diff, &row->site, measure);
    ht_table_cell(table, "%s%s%s", name, program ? " in " : "", program ? program : "");
    free(name);
    for (size_t i = 0; i < row->paths.count; i++) {
        const ht_change *path = &row->paths.items[i];
        char *callers = ht_callers_text(path->namer, path->stack, room);

        if (row->paths.count > 1)
            ht_table_cell(ht_table_last(table), "  %s %s", change_label(diff, path, measure).text,
                          *callers ? callers : "with no named caller");
        else if (*callers)
            ht_table_cell(ht_table_last(table), "  %s", callers);
        free(callers);
    }
    if (row->other_paths)
        ht_table_cell(ht_table_last(table), "  and by %s other way%s; --top 0 shows all",
                      ht_count(row->other_paths).text, ht_plural(row->other_paths));
}

static void print_ranking(FILE *out, const ht_diff *diff, const ht_change_ranking *ranking, const char *end)
{
    ht_print_measure_title(out, ranking->measure, end);
    ht_table *table = ht_table_create(">change|>old|>new|<site");
    for (size_t i = 0; i < ranking->rows.count; i++)
        add_site(table, diff, &ranking->rows.items[i], ranking->measure,
                 ht_room_for_names(out, FIGURES_WIDTH));
    ht_table_finish(table, out);
    if (ranking->other_sites)
        ht_print(out, HT_DIM, "  and %s more; --top 0 shows all\n", ht_count(ranking->other_sites).text);
}

void ht_print_diff(FILE *out, const ht_diff *diff, const ht_listing *listing)
{
    ht_print_selection(out, diff->after.pass);
    print_totals(out, diff);
    print_programs(out, diff, ht_listing_top(listing, PROGRAMS_SHOWN));
    if (!diff->before.has_stacks && !diff->after.has_stacks) {
        ht_print(out, HT_PLAIN, "\nNeither trace has call stacks, so no site can be named.\n");
        return;
    }
    for (size_t i = 0; i < diff->rankings.count; i++)
        print_ranking(out, diff, &diff->rankings.items[i],
                      diff->of_one_trace ? "the two moments" : ht_end_name(diff->after.pass));
    if (!diff->rankings.count)
        ht_print(out, HT_PLAIN, "\nNo site changed%s.\n",
                 listing->sorted || listing->sort == HT_LEAKED_BYTES ? " by this measure" : "");
    ht_print_suppressions(out, &diff->after.sorter.suppressions);
}

static void json_change(ht_json *json, const ht_diff *diff, const ht_change *change)
{
    ht_json_object(json, "change");
    for (ht_measure measure = 0; measure < HT_MEASURE_COUNT; measure++) {
        const ht_measure_info *info = &ht_measures[measure];
        uint64_t before = change->before.of[measure].value, after = change->after.of[measure].value;
        int64_t size = (int64_t)ht_min(ht_distance(before, after), INT64_MAX);
        if (info->shown_in & HT_IN_SITES && info->needs_every_block && ht_diff_is_sampled(diff))
            ht_json_null(json, info->key);
        else if (info->shown_in & HT_IN_SITES)
            ht_json_int(json, info->key, after < before ? -size : size);
    }
    ht_json_uint(json, "leaked_error_bytes",
                 ht_standard_error_of(ht_change_size(diff, change, HT_LEAKED_BYTES)));
    ht_json_end_object(json);
    ht_json_object(json, "old");
    ht_json_figures(json, &change->before, HT_IN_SITES, diff->before.pass->sample_bytes);
    ht_json_end_object(json);
    ht_json_object(json, "new");
    ht_json_figures(json, &change->after, HT_IN_SITES, diff->after.pass->sample_bytes);
    ht_json_end_object(json);
}

static void json_program(ht_json *json, const char *key, uint64_t processes, const ht_figures *figures)
{
    ht_json_object(json, key);
    ht_json_uint(json, "processes", processes);
    ht_json_uint(json, "peak_bytes", figures->of[HT_PEAK_BYTES].value);
    ht_json_uint(json, "leaked_bytes", figures->of[HT_LEAKED_BYTES].value);
    ht_json_uint(json, "allocations", figures->of[HT_ALLOCATIONS].value);
    ht_json_end_object(json);
}

static void json_programs(ht_json *json, const ht_diff *diff)
{
    ht_json_array(json, "programs");
    for (size_t i = 0; i < diff->programs.count; i++) {
        const ht_changed_program *row = &diff->programs.items[i];
        ht_json_object(json, NULL);
        ht_json_string(json, "program", row->program);
        json_program(json, "old", row->processes_before, &row->figures.before);
        json_program(json, "new", row->processes_after, &row->figures.after);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

void ht_json_diff(ht_json *json, const ht_diff *diff)
{
    const ht_change_ranking *ranking = diff->rankings.items;
    ht_json_object(json, NULL);
    ht_json_bool(json, "complete",
                 ht_catalog_complete(diff->before.pass->catalog) &&
                     ht_catalog_complete(diff->after.pass->catalog));
    ht_json_caveats(json, &diff->before.pass->caveats,
                    diff->of_one_trace ? NULL : &diff->after.pass->caveats);
    ht_json_uint(json, "sample_bytes",
                 ht_max(diff->before.pass->sample_bytes, diff->after.pass->sample_bytes));
    json_change(json, diff, &diff->whole);
    ht_json_processes(json, &diff->after);
    if (diff->after.pass->merge)
        json_programs(json, diff);
    ht_json_array(json, "sites");
    for (size_t i = 0; i < ranking->rows.count; i++) {
        const ht_change *site = &ranking->rows.items[i].site;
        ht_json_object(json, NULL);
        json_change(json, diff, site);
        if (diff->after.pass->merge)
            ht_json_string(json, "program", ht_namer_program(site->namer, site->stack));
        ht_json_stack_as(json, site->namer, site->stack, !ranking->rows.items[i].several_lines);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
    ht_json_bool(json, "more_sites", ranking->other_sites);
    ht_json_end_object(json);
}
