#include "tools/output/leaks.h"

#include <stdlib.h>
#include <string.h>

#include "tools/commands/context.h"

static const ht_flag flags[] = {
    {"scan", NULL, "first stop the running program briefly, to find lost blocks and who holds the rest", 0},
    {"top", "N", "sites to show; 0 is all (default: 10, and all in JSON)", 0},
    {0},
};

/* Growth does not take what is live at the end for leaked. But an exec into a program that was not traced
 * does leave something out. */
static void drop_no_exit(ht_pass *pass)
{
    ht_caveats *caveats = &pass->caveats;
    size_t kept = 0;
    for (size_t i = 0; i < caveats->count; i++) {
        if (strcmp(caveats->items[i].kind, "no_exit") == 0 && pass->catalog->ending.cause != HT_ENDED_BY_EXEC)
            free(caveats->items[i].text);
        else
            caveats->items[kept++] = caveats->items[i];
    }
    caveats->count = kept;
}

static void show(ht_context *context, const ht_report *report)
{
    if (context->json) {
        ht_json_leak_report(context->json, report, &context->listing);
        return;
    }
    ht_print_leak_report(stdout, report, &context->listing);
    const ht_pass *pass = context->pass;
    const ht_growth *growth = &report->growth;
    if (pass->catalog->running && !report->reachability.scans && !pass->sample_bytes && !pass->catalog->space)
        ht_context_suggest(context, "leaks", " --scan");
    else if (growth->functions.count || !growth->rss.gained_bytes)
        ht_context_suggest(context, "report",
                           growth->functions.count && !(growth->by_calls && pass->catalog->recorded)
                               ? " --html heap.html"
                               : " --sort live");
    else if (!pass->merge && !pass->sample_bytes && !pass->catalog->process.attached)
        ht_context_suggest(context, "frag", "");
    else if (growth->rss.kind != HT_SHARED_MEMORY &&
             ht_space_list_find(&pass->catalog->spaces, HT_MMAP_SPACE))
        ht_context_suggest(context, "leaks", " --space mmap");
}

static void leaks(ht_context *context, ht_error *error)
{
    ht_report report;
    if (ht_report_read(&report, context->pass, (ht_report_request){&context->suppressions, NULL, true},
                       error) &&
        ht_report_judge(&report, HT_GROWTH_OF_RUN, error)) {
        if (report.reachability.scans)
            ht_report_add_exec_caveats(&report, 0);
        else
            drop_no_exit(context->pass);
        show(context, &report);
    }
    ht_report_release(&report);
}

static int run(const ht_args *args, ht_error *error)
{
    return ht_context_run_as(args, ht_args_has(args, "scan") ? HT_SCANS_FIRST : 0, leaks, error);
}

const ht_command ht_leaks_command = {
    .name = "leaks",
    .operands = "TRACE",
    .summary = "find what keeps growing or is lost, also in a program that never exits",
    .description =
        "Names the stacks whose live bytes keep rising to the end of the trace, each with its rate. It "
        "leaves out start-up tables, caches that have levelled off, and batches that rise and fall. The "
        "trace may still be being written. After a scan, by --scan or by heaptrace run --scan, it also names "
        "the blocks that nothing points to, and who holds those that grow.",
    .examples = "heaptrace leaks app.htr\n"
                "# while the program runs: what is lost, and who holds the rest\n"
                "heaptrace leaks app.htr --scan\n"
                "# only the last half hour, in all of a server's workers\n"
                "heaptrace leaks app.htr --all --from -30min\n",
    .flags = {flags, ht_window_flags, ht_filter_flags, ht_scope_flags, ht_skip_flags, ht_source_flags,
              ht_suppress_flags, ht_input_flags, ht_json_flags},
    .run = run,
};
