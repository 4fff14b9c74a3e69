#include <stdlib.h>

#include "tools/commands/context.h"
#include "tools/output/report/report.h"

static const ht_flag flags[] = {
    {"max-peak", "SIZE", "the most bytes that may be live at once", 0},
    {"max-leaked", "SIZE", "the most that may be live at exit, less runtime buffers and suppressions", 0},
    {"max-lost", "SIZE", "the most that may be lost, directly or not; record with run --scan", 0},
    {"max-growth", "SIZE", "the most that the sites which keep growing may gain", 0},
    {"max-rss", "SIZE", "the most resident memory that a process may have at once", 0},
    {"max-allocations", "N", "the most calls that may make a new block", 0},
    {"max-footprint", "SIZE", "the largest footprint that the simulated heap may have", 0},
    {"top", "N", "sites to show for a budget that fails; 0 is all (default 5)", 0},
    {0},
};

static bool read_budgets(const ht_args *args, ht_check_result *check, ht_error *error)
{
    bool any = false;
    for (ht_budget_kind kind = 0; kind < HT_BUDGET_COUNT && !ht_failed(error); kind++) {
        ht_budget *budget = &check->budgets[kind];
        char *flag = ht_format("max-%s", budget->name);
        budget->given = ht_args_has(args, flag);
        any |= budget->given;
        (ht_measures[budget->measure].is_bytes ? ht_args_size : ht_args_number)(args, flag, &budget->limit,
                                                                                error);
        free(flag);
    }
    if (ht_args_has(args, "at") && !check->budgets[HT_MAX_LEAKED].given)
        return ht_fail(error, "--at matters only to --max-leaked; to stop at a moment, use --to");
    if (!any && !ht_args_has(args, "heap-size"))
        return ht_fail(
            error,
            "check needs a budget: --max-peak, --max-leaked, --max-lost, --max-growth, --max-allocations, "
            "--max-footprint or --max-rss");
    return !ht_failed(error);
}

/* A fixed heap is a budget by itself. And a gate must not seem to test a heap that it never simulates. */
static bool read_heap_budget(const ht_args *args, ht_budget *footprint, ht_error *error)
{
    const char *flag = ht_args_first_of(args, ht_heap_flags);
    if (!flag || footprint->given)
        return true;
    if (!ht_args_has(args, "heap-size"))
        return ht_fail(error, "--%s matters only to --max-footprint or --heap-size; add one of them", flag);
    footprint->given = true;
    return ht_args_size(args, "heap-size", &footprint->limit, error);
}

static void check(ht_context *context, ht_error *error)
{
    ht_check_result result = ht_check_empty();
    if (read_budgets(context->args, &result, error) &&
        read_heap_budget(context->args, &result.budgets[HT_MAX_FOOTPRINT], error) &&
        ht_check_judge(&result, context->pass, &context->heap, &context->suppressions, &context->listing,
                       error))
        context->json ? ht_json_check(context->json, &result, &context->listing)
                      : ht_print_check(stdout, &result, &context->listing);
    context->status = result.passed ? HT_EXIT_DONE : HT_EXIT_CHECK_FAILED;
    ht_check_release(&result);
}

static int run(const ht_args *args, ht_error *error)
{
    return ht_context_run_as(args, HT_FOLLOWS_EXEC, check, error);
}

const ht_command ht_check_command = {
    .name = "check",
    .operands = "TRACE",
    .summary = "fail if a trace exceeds a budget: a gate for CI",
    .description =
        "Exits with 1, and shows the sites responsible, if a figure is above its limit or the trace "
        "is incomplete. It follows the process through exec, and with --all holds every process of the run "
        "to each budget. The one-time buffers of glibc and libstdc++ do not count as leaked.",
    .examples = "# nothing may be live at exit\n"
                "heaptrace check app.htr --max-leaked 0\n"
                "# nothing may be unreachable at exit, after heaptrace run --scan\n"
                "heaptrace check app.htr --max-lost 0\n"
                "# several budgets, with known leaks set apart\n"
                "heaptrace check app.htr --max-peak 64M --max-leaked 0 --suppress leaks.supp\n"
                "# every test program of a suite\n"
                "heaptrace check app.htr --all --max-leaked 0\n"
                "# the calls must fit a 32-bit FreeRTOS heap, with room to spare\n"
                "heaptrace check app.htr --max-footprint 48K --policy heap4 --word 4 --heap-size 64K\n",
    .flags = {flags, ht_window_flags, ht_at_flags, ht_filter_flags, ht_scope_flags, ht_skip_flags,
              ht_source_flags, ht_suppress_flags, ht_heap_flags, ht_input_flags, ht_json_flags},
    .run = run,
};
