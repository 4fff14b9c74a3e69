#include <stdlib.h>

#include "tools/analysis/replay.h"
#include "tools/commands/context.h"
#include "tools/commands/naming.h"
#include "tools/output/report/check.h"

enum { SITES_DEFAULT = 5 };

static const ht_flag flags[] = {
    {"max-peak", "SIZE", "the most bytes that may be live at once", 0},
    {"max-leaked", "SIZE", "the most that may be live at exit, less runtime buffers and suppressions", 0},
    {"max-allocations", "N", "the most calls that may make a new block", 0},
    {"max-footprint", "SIZE", "the largest footprint that the simulated heap may have", 0},
    HT_SUPPRESS_FLAG,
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
        (ht_measure_is_bytes(budget->measure) ? ht_args_size : ht_args_number)(args, flag, &budget->limit,
                                                                               error);
        free(flag);
    }
    if (!any && !ht_args_has(args, "heap-size"))
        return ht_fail(error, "check needs a budget: --max-peak, --max-leaked, --max-allocations or "
                              "--max-footprint");
    return !ht_failed(error);
}

static bool read_through_heap(ht_study *study, const ht_heap_options *options, ht_heap_figures *figures,
                              ht_error *error)
{
    ht_replayer replayer;
    if (!ht_replayer_open(&replayer, study->trace, options, error))
        return false;
    for (const ht_event *event; (event = ht_replayer_next(&replayer, error));)
        ht_tally_add(study->tally, event);
    *figures = ht_replayer_figures(&replayer).figures;
    ht_replayer_close(&replayer);
    return ht_study_conclude(study, error);
}

static bool judge(ht_study *study, const ht_args *args, ht_check_result *check, ht_error *error)
{
    ht_heap_options options = ht_trace_catalog(study->trace)->process.heap;
    ht_heap_figures heap = {0};
    if (!ht_args_heap(args, &options, error))
        return false;
    if (check->budgets[HT_MAX_FOOTPRINT].given ? !read_through_heap(study, &options, &heap, error)
                                               : !ht_study_read(study, error))
        return false;
    ht_check_judge(check, &study->report, &heap);
    return true;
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

static int run(const ht_args *args, ht_error *error)
{
    ht_check_result check = ht_check_empty();
    uint64_t top = SITES_DEFAULT;
    if (!read_budgets(args, &check, error) ||
        !read_heap_budget(args, &check.budgets[HT_MAX_FOOTPRINT], error) ||
        !ht_args_number(args, "top", &top, error))
        return HT_EXIT_BAD_INPUT;
    ht_study study;
    if (ht_study_open(&study, args, ht_args_operands(args)[0], error) && judge(&study, args, &check, error)) {
        if (ht_args_has(args, "json"))
            ht_json_check(&(ht_json){.out = stdout}, &check, &study.report, top);
        else
            ht_print_check(stdout, &check, &study.report, top);
    }
    ht_study_close(&study);
    return check.passed ? HT_EXIT_DONE : HT_EXIT_CHECK_FAILED;
}

const ht_command ht_check_command = {
    .name = "check",
    .operands = "TRACE",
    .summary = "fail if a trace exceeds a budget: a gate for CI",
    .description =
        "Exits with 1, and shows the sites responsible, if a figure is above its limit or the trace "
        "is incomplete. The one-time buffers of glibc and libstdc++ do not count as leaked.",
    .examples = "# nothing may be live at exit\n"
                "heaptrace check app.htr --max-leaked 0\n"
                "# several budgets, with known leaks set apart\n"
                "heaptrace check app.htr --max-peak 64M --max-leaked 0 --suppress leaks.supp\n"
                "# the calls must fit a 32-bit FreeRTOS heap, with room to spare\n"
                "heaptrace check app.htr --max-footprint 48K --policy heap4 --word 4 --heap-size 64K\n",
    .flags = {flags, ht_skip_flags, ht_sysroot_flags, ht_heap_flags, ht_json_flags},
    .run = run,
};
