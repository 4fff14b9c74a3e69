#include "tools/output/report/diff.h"

#include <stdlib.h>

#include "tools/output/report/json.h"
#include "tools/output/report/ranking.h"
#include "tools/output/stack.h"
#include "tools/support/terminal.h"

enum { PATHS_SHOWN = 2, FIGURE_COLUMNS = 3, FIGURES_WIDTH = 49 };

static ht_diff_side side_of(const ht_report *report)
{
    return (ht_diff_side){&report->stacks, report->namer};
}

static ht_change whole_change(const ht_diff_view *view)
{
    return (ht_change){.before = ht_diff_total(side_of(view->before)),
                       .after = ht_diff_total(side_of(view->after))};
}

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

static void print_totals(FILE *out, const ht_diff_view *view)
{
    static const char *const names[] = {
        [HT_BY_PEAK] = "peak",
        [HT_BY_LIVE] = "live at the end, less what is set apart",
        [HT_BY_CALLS] = "calls that allocate",
        [HT_BY_BYTES] = "bytes allocated",
        [HT_BY_TEMPORARY] = "temporary blocks",
    };
    ht_change whole = whole_change(view);
    ht_table *table = ht_table_create(">change|>old|>new|<total");
    for (ht_measure measure = 0; measure < HT_COUNT(names); measure++) {
        add_change(table, &whole, measure);
        ht_table_cell(table, "%s", names[measure]);
    }
    ht_table_finish(table, out);
}

static void add_site(ht_table *table, const ht_changed_site *row, ht_measure measure, size_t room)
{
    char *name = ht_site_text(row->site.namer, row->site.stack);
    add_change(table, &row->site, measure);
    ht_table_cell(table, "%s", name);
    free(name);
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

/* Returns whether any site changed by this measure. */
static bool print_section(FILE *out, const ht_diff_view *view, ht_measure measure)
{
    ht_change_ranking ranking =
        ht_change_ranking_of(side_of(view->before), side_of(view->after), measure, view->top);
    bool changed = ranking.rows.count;
    if (changed) {
        ht_print_measure_title(out, measure, ht_end_name(view->after->catalog));
        ht_table *table = ht_table_create(">change|>old|>new|<site");
        for (size_t i = 0; i < ranking.rows.count; i++)
            add_site(table, &ranking.rows.items[i], measure, ht_room_for_names(out, FIGURES_WIDTH));
        ht_table_finish(table, out);
    }
    if (ranking.other_sites)
        ht_print(out, HT_DIM, "  and %s more; --top 0 shows all\n", ht_count(ranking.other_sites).text);
    ht_change_ranking_release(&ranking);
    return changed;
}

void ht_print_diff(FILE *out, const ht_diff_view *view)
{
    print_totals(out, view);
    if (!ht_report_has_stacks(view->before) && !ht_report_has_stacks(view->after)) {
        ht_print(out, HT_PLAIN, "\nNeither trace has call stacks, so no site can be named.\n");
        return;
    }
    bool changed = false;
    if (view->sorted)
        changed = print_section(out, view, view->sort);
    /* The overview goes past the calls only while it has found nothing. */
    for (ht_measure measure = 0; !view->sorted && measure <= HT_BY_TEMPORARY; measure++)
        if (measure <= HT_BY_CALLS || !changed)
            changed |= print_section(out, view, measure);
    if (!changed)
        ht_print(out, HT_PLAIN, "\nNo site changed%s.\n", view->sorted ? " by this measure" : "");
    ht_print_suppressions(out, view->after->suppressions);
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

void ht_json_diff(ht_json *json, const ht_diff_view *view)
{
    ht_change whole = whole_change(view);
    ht_changes sites =
        ht_changes_between(side_of(view->before), side_of(view->after), HT_SAME_USER_FUNCTIONS, view->sort);
    ht_json_object(json, NULL);
    ht_json_bool(json, "complete",
                 ht_catalog_complete(view->before->catalog) && ht_catalog_complete(view->after->catalog));
    json_change(json, &whole);
    ht_json_array(json, "sites");
    for (size_t i = 0; i < sites.count && (!view->top || i < view->top); i++) {
        ht_json_object(json, NULL);
        json_change(json, &sites.items[i]);
        ht_json_stack(json, sites.items[i].namer, sites.items[i].stack);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
    ht_json_end_object(json);
    free(sites.items);
}
