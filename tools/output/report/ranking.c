#include "tools/output/report/ranking.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/output/stack.h"
#include "tools/support/terminal.h"

enum { WIDTH_OFF_TERMINAL = 110, FIGURE_COLUMNS_WIDTH = 32, ERRORS_WIDTH = 12, LEAST_ROOM = 20 };

ht_label ht_measure_label(ht_measure measure, uint64_t value)
{
    return ht_measure_is_bytes(measure) ? ht_bytes(value) : ht_count(value);
}

ht_label ht_estimate_label(ht_measure measure, uint64_t value, double variance)
{
    return (ht_measure_is_bytes(measure) ? ht_bytes_within : ht_count_within)(value, ht_error_of(variance));
}

ht_label ht_measured_label(const ht_figures *figures, ht_measure measure)
{
    return ht_estimate_label(measure, ht_measured(figures, measure), ht_measured_variance(figures, measure));
}

void ht_print_measure_title(FILE *out, ht_measure measure, const char *end)
{
    static const char *const titles[] = {
        [HT_BY_PEAK] = "Held at the peak",
        [HT_BY_LIVE] = "Live at ",
        [HT_BY_CALLS] = "Calls that allocate",
        [HT_BY_BYTES] = "Bytes allocated",
        [HT_BY_TEMPORARY] = "Temporary blocks, freed by their thread's next call",
        [HT_BY_ALLOCATIONS] = "Allocations",
    };
    ht_print(out, HT_BOLD, "\n%s%s\n", titles[measure], measure == HT_BY_LIVE ? end : "");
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

static const char *columns_of(ht_measure measure)
{
    static const char *const columns[] = {
        [HT_BY_PEAK] = ">bytes|>share|>blocks|<site",
        [HT_BY_LIVE] = ">bytes|>share|>blocks|<site",
        [HT_BY_CALLS] = ">calls|>share|>bytes|<site",
        [HT_BY_BYTES] = ">bytes|>share|>calls|<site",
        [HT_BY_TEMPORARY] = ">blocks|>share|>of calls|<site",
        [HT_BY_ALLOCATIONS] = ">calls|>share|>bytes|<site",
    };
    return columns[measure];
}

static ht_label second_figure(const ht_figures *figures, ht_measure measure)
{
    if (measure == HT_BY_PEAK)
        return ht_count_within(figures->peak_blocks, ht_error_of(figures->variances.peak_blocks));
    if (measure == HT_BY_LIVE)
        return ht_count_within(figures->leaked_blocks, ht_error_of(figures->variances.leaked_blocks));
    return ht_measured_label(figures, measure == HT_BY_BYTES || measure == HT_BY_TEMPORARY ? HT_BY_CALLS
                                                                                           : HT_BY_BYTES);
}

/* Fills a row but for its last cell. NULL leaves the figures blank. */
static void add_figures(ht_table *table, const ht_ranking *ranking, const ht_figures *figures)
{
    ht_measure measure = ranking->measure;
    uint64_t value = figures ? ht_measured(figures, measure) : 0;
    ht_table_cell(table, "%s", figures ? ht_measured_label(figures, measure).text : "");
    ht_table_cell(table, "%s",
                  figures ? ht_share_label(value, ht_measured(&ranking->total, measure)).text : "");
    ht_table_cell(table, "%s", figures ? second_figure(figures, measure).text : "");
}

/* A path's figure goes beside its names, so that the columns add up to the total. */
static ht_label path_figure(const ht_ranking *ranking, const ht_figures *figures)
{
    uint64_t value = ht_measured(figures, ranking->measure);
    return ranking->with_lines ? ht_measured_label(figures, ranking->measure)
                               : ht_share_label(value, ht_measured(&ranking->total, ranking->measure));
}

static int path_indent(const ht_ranking *ranking, ht_label figure)
{
    return ranking->with_lines ? 2 + (int)strlen(figure.text) : 5;
}

static void add_path(ht_table *table, const ht_ranking *ranking, ht_namer *namer, const ht_site *path,
                     bool whole_site, size_t room)
{
    ht_label figure = path_figure(ranking, &path->figures);
    int indent = whole_site ? 1 : path_indent(ranking, figure);
    const ht_location *callers[HT_SHORT_STACK_CALLERS];
    size_t lines = ranking->with_lines ? ht_namer_caller_lines(namer, path->stack, callers) : 0;
    for (size_t i = 0; i < ht_max(lines, 1); i++) {
        char *text = lines                 ? ht_location_text(namer, callers[i])
                     : ranking->with_lines ? ht_copy("")
                                           : ht_callers_text(namer, path->stack, room - (size_t)indent - 1);
        if (*text || !whole_site) {
            add_figures(table, ranking, NULL);
            ht_table_cell(table, "%*s %s%s", indent, whole_site || i ? "" : figure.text, lines ? "< " : "",
                          *text ? text : "with no named caller");
        }
        free(text);
    }
}

static void add_site(ht_table *table, const ht_ranking *ranking, ht_namer *namer, const ht_ranked_site *row,
                     size_t room)
{
    add_figures(table, ranking, &row->site.figures);
    ht_table_take_cell(table, ht_site_text(namer, row->site.stack));
    ht_add_source_rows(table, 3, namer, ht_namer_site(namer, row->site.stack));
    uint64_t whole = ht_measured(&row->site.figures, ranking->measure);
    for (size_t i = 0; i < row->paths.count; i++) {
        const ht_site *path = &row->paths.items[i];
        add_path(table, ranking, namer, path, ht_measured(&path->figures, ranking->measure) == whole, room);
    }
    if (row->paths.count && row->other_paths) {
        ht_label figure = path_figure(ranking, &row->others);
        add_figures(table, ranking, NULL);
        ht_table_cell(table, "%*s by %s other way%s; --top 0 shows all", path_indent(ranking, figure),
                      figure.text, ht_count(row->other_paths).text, ht_plural(row->other_paths));
    }
}

void ht_print_ranking(FILE *out, const ht_ranking *ranking, const ht_pass *pass)
{
    ht_namer *namer = pass->namer;
    ht_print_measure_title(out, ranking->measure, ht_end_name(pass));
    if (!ranking->rows.count) {
        ht_print(out, HT_PLAIN, "  nothing\n");
        return;
    }
    ht_table *table = ht_table_create(columns_of(ranking->measure));
    for (size_t i = 0; i < ranking->rows.count; i++)
        add_site(table, ranking, namer, &ranking->rows.items[i],
                 ht_room_for_names(out, FIGURE_COLUMNS_WIDTH + (pass->sample_bytes ? ERRORS_WIDTH : 0)));
    if (ranking->other_sites) {
        add_figures(table, ranking, &ranking->others);
        ht_table_cell(table, "%s other site%s", ht_count(ranking->other_sites).text,
                      ht_plural(ranking->other_sites));
    }
    ht_table_finish(table, out);
}

static ht_label amount_label(const ht_amount *amount)
{
    return ht_bytes_within(amount->bytes, ht_error_of(amount->bytes_variance));
}

void ht_print_suppressions(FILE *out, const ht_suppressions *suppressions)
{
    if (!suppressions->count)
        return;
    ht_print(out, HT_BOLD, "\nSuppressed\n");
    ht_table *table = ht_table_create(">bytes|>blocks|<line");
    for (size_t i = 0; i < suppressions->count; i++) {
        const ht_suppression *suppression = &suppressions->items[i];
        ht_table_cell(table, "%s", amount_label(&suppression->hidden).text);
        ht_table_cell(
            table, "%s",
            ht_count_within(suppression->hidden.blocks, ht_error_of(suppression->hidden.blocks_variance))
                .text);
        ht_table_cell(table, "leak:%s (%s:%" PRIu64 ")", suppression->pattern, suppression->file,
                      suppression->line);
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
        if (parts[i].blocks)
            ht_text_printf(&text, "%s%s %s", text.length ? " and " : "", amount_label(&parts[i]).text,
                           names[i]);
    return ht_copy(words);
}

void ht_print_list_heading(FILE *out, const char *title, size_t shown, size_t count)
{
    ht_print(out, HT_BOLD, "\n%s", title);
    if (shown < count)
        ht_print(out, HT_PLAIN, " (the first %zu of %s)", shown, ht_count(count).text);
    putc('\n', out);
}
