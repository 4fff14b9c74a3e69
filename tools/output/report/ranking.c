#include "tools/output/report/ranking.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/output/stack.h"
#include "tools/support/terminal.h"

enum { WIDTH_OFF_TERMINAL = 110, FIGURE_COLUMNS_WIDTH = 32, ERRORS_WIDTH = 12, LEAST_ROOM = 20 };

void ht_print_measure_title(FILE *out, ht_measure measure, const char *end)
{
    ht_print(out, HT_BOLD, "\n%s%s\n", ht_measures[measure].title, measure == HT_LEAKED_BYTES ? end : "");
}

const char *ht_end_name(const ht_pass *pass)
{
    if (ht_pass_has_moment(pass) || pass->to < pass->whole.events)
        return "that moment";
    if (pass->merge)
        return "their ends";
    return pass->catalog->recorded && pass->catalog->clean_exit ? "exit" : "the end";
}

size_t ht_room_for_names(FILE *out, size_t used)
{
    size_t width = ht_terminal_width(out);
    return ht_max(width ? width : WIDTH_OFF_TERMINAL, used + LEAST_ROOM) - used;
}

/* Fills a row but for its last cell. */
static void add_figures(ht_table *table, const ht_ranking *ranking, ht_stacks stacks)
{
    ht_measure measure = ranking->measure, beside = ht_measures[measure].beside;
    ht_figure figure = ht_stacks_sum(stacks, measure);
    HT_CELLS(table, ht_measure_label(measure, figure).text, ht_share_label(figure.value, ranking->total).text,
             ht_measure_label(beside, ht_stacks_sum(stacks, beside)).text);
}

/* A path's figure goes beside its names, so that the columns add up to the total. */
static ht_label path_figure(const ht_ranking *ranking, ht_stacks stacks)
{
    ht_figure figure = ht_stacks_sum(stacks, ranking->measure);
    return ranking->with_lines ? ht_measure_label(ranking->measure, figure)
                               : ht_share_label(figure.value, ranking->total);
}

static int path_indent(const ht_ranking *ranking, ht_label figure)
{
    return ranking->with_lines ? 2 + (int)strlen(figure.text) : 5;
}

static void add_path(ht_table *table, const ht_ranking *ranking, ht_namer *namer, const ht_site *path,
                     bool whole_site, size_t room)
{
    ht_label figure = path_figure(ranking, path->stacks);
    int indent = whole_site ? 1 : path_indent(ranking, figure);
    const ht_location *callers[HT_SHORT_STACK_CALLERS];
    size_t lines = ranking->with_lines ? ht_namer_caller_lines(namer, path->stack, callers) : 0;
    for (size_t i = 0; i < ht_max(lines, 1); i++) {
        char *text = lines                 ? ht_location_text(namer, callers[i])
                     : ranking->with_lines ? ht_copy("")
                                           : ht_callers_text(namer, path->stack, room - (size_t)indent - 1);
        if (*text || !whole_site)
            ht_table_cell(ht_table_last(table), "%*s %s%s", indent, whole_site || i ? "" : figure.text,
                          lines ? "< " : "", *text ? text : "with no named caller");
        free(text);
    }
}

static void add_site(ht_table *table, const ht_ranking *ranking, ht_namer *namer, size_t row, size_t room)
{
    const ht_site *site = &ranking->sites.items[row];
    const ht_paths *paths = &ranking->paths[row];
    add_figures(table, ranking, site->stacks);
    ht_table_take_cell(table, ht_site_text(namer, site->stack));
    ht_add_source_rows(table, namer, ht_namer_site(namer, site->stack));
    for (size_t i = 0; i < paths->shown; i++)
        add_path(table, ranking, namer, &paths->all.items[i], paths->all.count == 1, room);
    size_t others = paths->all.count - paths->shown;
    if (paths->shown && others) {
        ht_label figure = path_figure(ranking, ht_sites_stacks(&paths->all, paths->shown, paths->all.count));
        ht_table_cell(ht_table_last(table), "%*s by %s other way%s; --top 0 shows all",
                      path_indent(ranking, figure), figure.text, ht_count(others).text, ht_plural(others));
    }
}

void ht_print_ranking(FILE *out, const ht_ranking *ranking, const ht_pass *pass)
{
    ht_print_measure_title(out, ranking->measure, ht_end_name(pass));
    if (!ranking->shown) {
        ht_print(out, HT_PLAIN, "  nothing\n");
        return;
    }
    ht_table *table = ht_table_create(ht_measures[ranking->measure].columns);
    for (size_t row = 0; row < ranking->shown; row++)
        add_site(table, ranking, pass->namer, row,
                 ht_room_for_names(out, FIGURE_COLUMNS_WIDTH + (pass->sample_bytes ? ERRORS_WIDTH : 0)));
    size_t others = ranking->sites.count - ranking->shown;
    if (others) {
        add_figures(table, ranking, ht_sites_stacks(&ranking->sites, ranking->shown, ranking->sites.count));
        ht_table_cell(table, "%s other site%s", ht_count(others).text, ht_plural(others));
    }
    ht_table_finish(table, out);
}

void ht_print_suppressions(FILE *out, const ht_suppressions *suppressions)
{
    if (!ht_print_list_heading(out, "Suppressed", suppressions->count, 0))
        return;
    ht_table *table = ht_table_create(">bytes|>blocks|<line");
    for (const ht_suppression *own = suppressions->items; own < suppressions->items + suppressions->count;
         own++) {
        HT_CELLS(table, ht_size_label(own->hidden.bytes).text, ht_count_label(own->hidden.blocks).text);
        ht_table_cell(table, "leak:%s (%s:%" PRIu64 ")", own->pattern, own->file, own->line);
    }
    ht_table_finish(table, out);
}

char *ht_set_apart_text(const ht_leaks *leaks)
{
    const ht_amount parts[] = {leaks->runtime, leaks->suppressed, leaks->replaced};
    static const char *const names[] = {"of runtime buffers", "suppressed", "held at an exec"};
    char words[160];
    ht_text text = ht_text_in(words, sizeof words);
    for (size_t i = 0; i < HT_COUNT(parts); i++)
        if (parts[i].blocks.value)
            ht_text_printf(&text, "%s%s %s", text.length ? " and " : "", ht_size_label(parts[i].bytes).text,
                           names[i]);
    return ht_copy(words);
}

size_t ht_print_list_heading(FILE *out, const char *title, size_t count, size_t top)
{
    size_t shown = ht_shown(count, top);
    if (count)
        ht_print(out, HT_BOLD, "\n%s", title);
    if (shown < count)
        ht_print(out, HT_PLAIN, " (the first %zu of %s)", shown, ht_count(count).text);
    fputs(count ? "\n" : "", out);
    return shown;
}
