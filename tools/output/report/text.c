#include "tools/output/report/text.h"

#include <stdlib.h>
#include <string.h>

#include "tools/output/report/ranking.h"
#include "tools/output/report/summary.h"
#include "tools/support/terminal.h"

enum { THREADS_SHOWN = 4 };

static const ht_ranking_shape sorted_shape = {.sites = 10, .paths = 8, .with_lines = true};

/* Sized so that the whole report fits about one screen. */
static const struct {
    ht_measure measure;
    ht_ranking_shape shape;
} overview[] = {
    {HT_BY_PEAK, {.sites = 4, .paths = 4}},
    {HT_BY_LIVE, {.sites = 3, .paths = 2}},
    {HT_BY_CALLS, {.sites = 3, .paths = 2}},
};

static void print_selection(FILE *out, const ht_selection *selection)
{
    if (!selection->one_thread && selection->from <= 1 && selection->to == HT_LAST_EVENT)
        return;
    ht_print(out, HT_ACCENT, "Only the calls");
    if (selection->one_thread)
        ht_print(out, HT_ACCENT, " of thread %u", selection->thread);
    if (selection->from > 1)
        ht_print(out, HT_ACCENT, " from event %s", ht_count(selection->from).text);
    if (selection->to != HT_LAST_EVENT)
        ht_print(out, HT_ACCENT, " up to event %s", ht_count(selection->to).text);
    ht_print(out, HT_ACCENT, ", and the blocks that they made\n");
}

static const char *end_name(const ht_report *report, const ht_report_view *view)
{
    return view->selection.to == HT_LAST_EVENT ? ht_end_name(report->catalog) : "that event";
}

static void print_title(FILE *out, const ht_report *report, const ht_report_view *view)
{
    const ht_catalog *catalog = report->catalog;
    char *command = ht_catalog_command(catalog);
    const char *title = command ? command : view->path;
    size_t room = ht_room_for_names(out, strlen(" (pid 1234567)"));
    size_t length = strlen(title) > room ? room - 3 : strlen(title);
    while (length && (title[length] & 0xC0) == 0x80)
        length--;
    ht_print(out, HT_BOLD, "%.*s%s", (int)length, title, title[length] ? "..." : "");
    free(command);
    if (catalog->recorded)
        ht_print(out, HT_PLAIN, " (pid %u)\n", catalog->process.pid);
    else
        ht_print(out, HT_PLAIN, " (%s)\n", catalog->kind);
    print_selection(out, &view->selection);
    if (catalog->running)
        ht_print(out, HT_ACCENT, "The program is still running\n");
    else if (!ht_catalog_complete(catalog))
        ht_print(out, HT_BAD, "The trace is incomplete, so these figures lack some calls\n");
    else if (catalog->recorded && !catalog->clean_exit)
        ht_print(out, HT_ACCENT, "The program did not call exit: it ended by a signal, _exit or exec\n");
    putc('\n', out);
}

/* Fills `wrappers`, unless an earlier section has. */
static void print_section(FILE *out, const ht_report *report, const ht_report_view *view, ht_measure measure,
                          ht_ranking_shape shape, ht_names *wrappers)
{
    shape.or_one_more = !view->has_top;
    if (view->has_top) {
        shape.sites = view->top;
        shape.paths = ht_max(shape.paths, view->top);
    }
    ht_ranking ranking = ht_ranking_of(&report->stacks, report->namer, measure, shape);
    if (view->sorted || ranking.rows.count) {
        ht_print_measure_title(out, measure, end_name(report, view));
        ht_print_ranking(out, &ranking, report->namer);
    }
    if (!wrappers->count) {
        free(wrappers->items);
        *wrappers = ht_ranking_wrappers(&ranking, report->namer);
    }
    ht_ranking_release(&ranking);
}

static void print_next_steps(FILE *out, const ht_report *report, const ht_report_view *view,
                             const ht_names *wrappers)
{
    char *path = ht_shell_word(view->path);
    putc('\n', out);
    for (size_t i = 0; i < wrappers->count; i++) {
        char *name = ht_shell_word(wrappers->items[i]);
        ht_print(out, HT_DIM, "%s --skip %s", i ? "" : "To look past wrappers, add", name);
        fputs(i + 1 == wrappers->count ? "\n" : "", out);
        free(name);
    }
    if (!view->sorted && ht_report_has_stacks(report))
        ht_print(out, HT_DIM, "Next: heaptrace report %s --sort peak (or live, calls, bytes, temporary)\n",
                 path);
    else
        ht_print(out, HT_DIM, "Next: heaptrace report %s --html heap.html\n", path);
    free(path);
}

void ht_print_report(FILE *out, const ht_report *report, const ht_report_view *view)
{
    ht_names wrappers = {0};
    print_title(out, report, view);
    ht_print_totals(out, report, end_name(report, view));
    if (!ht_report_has_stacks(report)) {
        if (report->stacks.count)
            ht_print(out, HT_PLAIN, "\nThis %s has no call stacks, so no site can be named.\n",
                     report->catalog->kind);
    } else if (view->sorted) {
        print_section(out, report, view, view->sort, sorted_shape, &wrappers);
    } else {
        for (size_t i = 0; i < HT_COUNT(overview); i++)
            print_section(out, report, view, overview[i].measure, overview[i].shape, &wrappers);
    }
    ht_print_suppressions(out, report->suppressions);
    if (!view->sorted) {
        ht_print_sizes(out, &report->summary);
        ht_print_threads(out, report, view->has_top ? view->top : THREADS_SHOWN);
    }
    print_next_steps(out, report, view, &wrappers);
    free(wrappers.items);
}
