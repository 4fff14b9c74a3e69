#include <string.h>
#include <unistd.h>

#include "tools/commands/context.h"
#include "tools/commands/naming.h"
#include "tools/commands/selecting.h"
#include "tools/output/html/page.h"
#include "tools/output/report/json.h"
#include "tools/output/report/text.h"
#include "tools/support/terminal.h"

static const ht_flag flags[] = {
    {"sort", HT_MEASURE_CHOICES,
     "rank by this alone, with callers' lines (default: an overview; in JSON, peak)", 0},
    {"top", "N", "sites to show; 0 is all (default: a screenful; 10 with --sort; 20 in JSON)", 0},
    HT_SUPPRESS_FLAG,
    {"html", "FILE", "write one self-contained page instead, with a timeline and a map of the heap", 0},
    {0},
};

static bool read_view(const ht_args *args, ht_report_view *view, ht_error *error)
{
    unsigned sort = HT_BY_PEAK;
    uint64_t top = HT_JSON_SITES_DEFAULT;
    if (!ht_args_choice(args, "sort", &sort, error) || !ht_args_number(args, "top", &top, error))
        return false;
    *view = (ht_report_view){.path = ht_args_operands(args)[0],
                             .sorted = ht_args_has(args, "sort"),
                             .sort = sort,
                             .has_top = ht_args_has(args, "top"),
                             .top = top};
    return ht_args_selection(args, &view->selection, error);
}

/* Reads on past the selection, since only the end tells whether the trace is complete. */
static bool read_selection(ht_study *study, const ht_selection *selection, ht_error *error)
{
    for (const ht_event *event; (event = ht_trace_next(study->trace, error));)
        if (ht_selects(selection, event))
            ht_tally_add(study->tally, event);
        else if (event->number <= selection->to)
            ht_tally_pass_over(study->tally, event);
    if (!ht_failed(error))
        ht_selection_warn_if_empty(selection, study->trace);
    return ht_study_conclude(study, error);
}

static void print_report(ht_study *study, const ht_args *args, ht_report_view *view, ht_error *error)
{
    if (!read_selection(study, &view->selection, error))
        return;
    if (view->selection.to >= ht_trace_ledger(study->trace)->totals.events)
        view->selection.to = HT_LAST_EVENT;
    if (ht_args_has(args, "json"))
        ht_json_report(&(ht_json){.out = stdout}, NULL, &study->report, view->sort, view->top);
    else
        ht_print_report(stdout, &study->report, view);
}

static void write_page(ht_study *study, const ht_args *args, ht_error *error)
{
    const char *path = ht_args_value(args, "html");
    ht_heap_options heap = ht_trace_catalog(study->trace)->process.heap;
    if (!ht_args_heap(args, &heap, error) || !ht_heap_options_check(&heap, error) ||
        !ht_study_read(study, error))
        return;
    if (ht_page_write(path, study->trace, &study->report, &heap, error) && strcmp(path, "-") != 0 &&
        isatty(STDOUT_FILENO))
        ht_print(stdout, HT_PLAIN, "Wrote %s; open it in a browser\n", path);
}

static bool check_page_flags(const ht_args *args, ht_error *error)
{
    const char *flag;
    if (!ht_args_has(args, "html")) {
        flag = ht_args_first_of(args, ht_heap_flags);
        return !flag ||
               ht_fail(error, "--%s matters only to --html; for a heap's figures use heaptrace replay", flag);
    }
    if (ht_args_has(args, "json"))
        return ht_fail(error, "--html and --json are different outputs; give one of them");
    if ((flag = ht_args_first_of(args, ht_selection_flags)))
        return ht_fail(error, "the page shows the whole run, so --html cannot take --%s; leave one out",
                       flag);
    return ht_args_check_output(args, "html", error);
}

static int run(const ht_args *args, ht_error *error)
{
    ht_report_view view;
    ht_study study = {0};
    if (read_view(args, &view, error) && check_page_flags(args, error) &&
        ht_study_open(&study, args, view.path, error)) {
        if (ht_args_has(args, "html"))
            write_page(&study, args, error);
        else
            print_report(&study, args, &view, error);
    }
    ht_study_close(&study);
    return HT_EXIT_DONE;
}

const ht_command ht_report_command = {
    .name = "report",
    .operands = "TRACE",
    .summary = "sum up a trace, and name the code behind its bytes",
    .description =
        "Shows the totals, the call sites that hold most at the peak, are live at exit and call most "
        "often, the sizes and the threads. A site is the first function that is not part of the C or "
        "C++ library, or named by --skip. With --from, --to or --thread, it counts only those calls and "
        "the blocks that they made.",
    .examples = "heaptrace report app.htr\n"
                "# what is live at exit, looking past the program's own wrappers\n"
                "heaptrace report app.htr --sort live --skip xmalloc --skip 'pool_*'\n"
                "# what was allocated after warm-up and never freed\n"
                "heaptrace report app.htr --from 100000 --sort live\n"
                "heaptrace report app.htr --html heap.html\n",
    .flags = {flags, ht_skip_flags, ht_selection_flags, ht_sysroot_flags, ht_heap_flags, ht_json_flags},
    .run = run,
};
