#include <string.h>
#include <unistd.h>

#include "tools/commands/context.h"
#include "tools/output/html/page.h"
#include "tools/output/report/report.h"
#include "tools/support/output_file.h"
#include "tools/support/terminal.h"

static const ht_flag flags[] = {
    {"sort", HT_SORT_CHOICES, "rank by this alone, with callers' lines (default: an overview; in JSON, peak)",
     0},
    {"top", "N", "sites to show; 0 is all (default: a screenful; 10 with --sort; 20 in JSON)", 0},
    {"html", "FILE", "write one self-contained page instead, with a timeline and a map of the heap", 0},
    {0},
};

static void show_text(ht_context *context, const ht_report *report)
{
    ht_print_report(stdout, report, &context->listing);
    bool overview = report->rankings.count > 1;
    if (report->growth.functions.count || report->reachability.lost_sites.count)
        ht_context_suggest(context, "leaks", "");
    else
        ht_context_suggest(context, "report",
                           !overview || !report->has_stacks ? " --html heap.html"
                           : report->pass->sample_bytes     ? " --sort peak (or live, calls, bytes)"
                                                        : " --sort peak (or live, calls, bytes, temporary)");
}

static void print_report(ht_context *context, ht_error *error)
{
    ht_report report;
    ht_report_request request = {&context->suppressions, NULL, context->pass->at == HT_LAST_EVENT};
    if (ht_report_read(&report, context->pass, request, error) &&
        ht_report_judge(&report, HT_GROWTH_IF_PLAIN, error)) {
        ht_report_rank(&report, &context->listing);
        context->json ? ht_json_report(context->json, &report) : show_text(context, &report);
    }
    ht_report_release(&report);
}

static void write_page(ht_context *context, ht_error *error)
{
    const char *path = ht_args_value(context->args, "html");
    ht_output_file file;
    if (!ht_output_open(&file, path, error))
        return;
    context->traits |= HT_WRITES_DATA;
    ht_html_data page;
    if (ht_html_data_read(&page, context->pass, &context->heap, &context->suppressions, error))
        ht_html_write(file.out, &page, &context->listing);
    ht_html_data_release(&page);
    if (ht_output_finish(&file, error) && strcmp(path, "-") != 0 && isatty(STDOUT_FILENO))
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
    if (ht_args_first_of(args, ht_scope_flags) && (flag = ht_args_first_of(args, ht_heap_flags)))
        return ht_fail(error, "--%s: the page of a run has no simulated heap; give one process's trace",
                       flag);
    return ht_args_check_output(args, "html", error);
}

static int run(const ht_args *args, ht_error *error)
{
    if (!check_page_flags(args, error))
        return HT_EXIT_BAD_INPUT;
    return ht_args_has(args, "html") ? ht_context_run_as(args, HT_SPLITS_RSS, write_page, error)
                                     : ht_context_run(args, print_report, error);
}

const ht_command ht_report_command = {
    .name = "report",
    .operands = "TRACE",
    .summary = "sum up a trace, and name the code behind its bytes",
    .description =
        "Shows the totals, the sites that hold most at the peak, are live at exit and call most often, the "
        "sizes and the threads. A site is the innermost line of your own code: the standard libraries, "
        "installed libraries' headers and allocation wrappers are passed over. With --from, --to, --thread "
        "or --focus, it counts only those calls and the blocks that they made.",
    .examples = "heaptrace report app.htr\n"
                "# what is live at exit, with the source lines\n"
                "heaptrace report app.htr --sort live --source\n"
                "# looking past a pool's functions and a folder of other people's code\n"
                "heaptrace report app.htr --skip 'pool_*' --skip third_party/\n"
                "# what was allocated after warm-up and never freed\n"
                "heaptrace report app.htr --from 50% --sort live\n"
                "# a whole build, or a server and its workers\n"
                "heaptrace report app.htr --all\n"
                "heaptrace report app.htr --html heap.html\n",
    .flags = {flags, ht_window_flags, ht_at_flags, ht_filter_flags, ht_scope_flags, ht_skip_flags,
              ht_source_flags, ht_suppress_flags, ht_heap_flags, ht_input_flags, ht_json_flags},
    .run = run,
};
