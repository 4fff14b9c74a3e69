#include "tools/analysis/budgets.h"

#include "tools/support/sort.h"

#include <stdlib.h>

enum { PATHS_SHOWN = 4 };

ht_check_result ht_check_empty(void)
{
    return (ht_check_result){.budgets = {
                                 [HT_MAX_PEAK] = {.name = "peak", .measure = HT_PEAK_BYTES},
                                 [HT_MAX_LEAKED] = {.name = "leaked", .measure = HT_LEAKED_BYTES},
                                 [HT_MAX_ALLOCATIONS] = {.name = "allocations", .measure = HT_ALLOCATIONS},
                                 [HT_MAX_FOOTPRINT] = {.name = "footprint", .measure = HT_PEAK_BYTES},
                                 [HT_MAX_RSS] = {.name = "rss", .measure = HT_PEAK_BYTES},
                                 [HT_MAX_GROWTH] = {.name = "growth", .measure = HT_LEAKED_BYTES},
                                 [HT_MAX_LOST] = {.name = "lost", .measure = HT_LEAKED_BYTES},
                             }};
}

static int worse_first(const void *left, const void *right)
{
    const ht_offender *a = left, *b = right;
    return a->actual.value != b->actual.value ? ht_compare(b->actual.value, a->actual.value)
                                              : ht_compare(a->process->index, b->process->index);
}

/* A run's catalog has only the sum. */
static uint64_t peak_rss_of(ht_pass *pass, const ht_run_member *member, ht_error *error)
{
    if (!pass->merge)
        return pass->catalog->peak_rss;
    ht_trace *trace = ht_trace_open(member->path, NULL, error);
    while (trace && ht_trace_next(trace, error))
        continue;
    uint64_t peak = trace ? ht_trace_catalog(trace)->peak_rss : 0;
    ht_trace_close(trace);
    if (!peak && member->successor == HT_NO_ID)
        ht_caveat_add(&pass->caveats, "no_rss",
                      "%s ended before its RSS was read, so --max-rss leaves it out", member->path);
    return peak;
}

static ht_figure figure_for(ht_check_result *check, ht_budget_kind kind, const ht_process_report *own,
                            ht_error *error)
{
    const ht_reachability *scans = &check->report.reachability;
    switch (kind) {
    case HT_MAX_FOOTPRINT:
        check->failures += own->heap.failures;
        return ht_exact(own->heap.footprint);
    case HT_MAX_RSS:
        return ht_exact(peak_rss_of(check->report.pass, own->member, error));
    case HT_MAX_GROWTH:
        return own->growth.gained;
    case HT_MAX_LOST:
        return ht_exact(own->index < scans->bytes_lost_by_member.count
                            ? scans->bytes_lost_by_member.items[own->index]
                            : 0);
    default:
        return own->figures.of[check->budgets[kind].measure];
    }
}

/* Returns which members are to blame. The caller frees it. */
static bool *find_offenders(ht_check_result *check, ht_budget_kind kind, ht_error *error)
{
    ht_budget *budget = &check->budgets[kind];
    for (size_t i = 0; i < check->report.processes.count && !ht_failed(error); i++) {
        const ht_process_report *own = &check->report.processes.items[i];
        ht_figure figure = figure_for(check, kind, own, error);
        budget->actual = figure.value > budget->actual.value ? figure : budget->actual;
        /* A heap that turned calls away understates its footprint. */
        if (figure.value > budget->limit || (kind == HT_MAX_FOOTPRINT && own->heap.failures))
            *HT_PUSH(budget->offenders) = (ht_offender){own, figure};
    }
    HT_SORT(budget->offenders, worse_first);
    check->passed &= budget->passed = !budget->offenders.count;
    bool *members = ht_alloc(ht_pass_members(check->report.pass), sizeof *members);
    for (size_t i = 0; i < ht_shown(budget->offenders.count, budget->measure == HT_PEAK_BYTES); i++)
        members[budget->offenders.items[i].process->index] = true;
    return members;
}

/* The first pass has summed the sites of all processes, so a run takes another for those that fail. */
static void find_culprits(ht_check_result *check, ht_budget *budget, const bool *members,
                          const ht_listing *listing, ht_error *error)
{
    ht_pass *pass = check->report.pass;
    ht_pass_take_members(pass, members);
    if (!pass->merge ||
        ht_report_read(&budget->of_offenders, pass,
                       (ht_report_request){.suppressions = check->report.request.suppressions}, error)) {
        ht_ranking_shape shape = {.sites = ht_listing_top(listing, HT_CULPRITS_SHOWN),
                                  .paths = ht_lists_all(listing) ? 0 : PATHS_SHOWN,
                                  .with_lines = true,
                                  .whole_stacks = listing->whole_stacks};
        const ht_tally *tally = pass->merge ? budget->of_offenders.tally : check->report.tally;
        budget->culprits = ht_ranking_of(ht_all_stacks(tally), pass->namer, budget->measure, shape);
    }
    ht_pass_take_members(pass, NULL);
}

static void judge_budget(ht_check_result *check, ht_budget_kind kind, const ht_listing *listing,
                         ht_error *error)
{
    ht_budget *budget = &check->budgets[kind];
    ht_report *report = &check->report;
    bool *members = find_offenders(check, kind, error);
    if (kind == HT_MAX_LOST) {
        check->lost_by_offenders = ht_reachability_of(report->pass, &report->sorter, members);
        ht_report_add_exec_caveats(report, budget->limit);
        if (budget->passed)
            ht_report_require_no_unscanned(report, budget->limit, error);
    } else if (kind == HT_MAX_GROWTH && budget->passed) {
        ht_report_add_growth_caveats(report);
    } else if (kind == HT_MAX_GROWTH) {
        ht_growth_add(&check->growth_of_worst, &budget->offenders.items[0].process->growth, &report->sorter);
        ht_growth_conclude(&check->growth_of_worst);
        ht_growth_add_caveats(&check->growth_of_worst, report->pass);
    } else if (kind == HT_MAX_RSS && !budget->actual.value && !ht_failed(error)) {
        ht_error_set(error, "%s has no figures of RSS, which --max-rss needs; record with heaptrace run",
                     report->pass->name);
    } else if (!budget->passed && !ht_failed(error)) {
        find_culprits(check, budget, members, listing, error);
    }
    free(members);
}

static void add_attach_caveat(const ht_check_result *check, ht_pass *pass)
{
    if (check->budgets[HT_MAX_LEAKED].given && pass->catalog->ending.cause == HT_ENDED_BY_DETACH)
        ht_caveat_add(
            &pass->caveats, "no_exit",
            "%s: the program went on after the recording, so what is live at its end need not be leaked; "
            "--max-growth suits such a trace",
            pass->name);
}

static bool can_be_narrowed(const ht_check_result *check, const ht_pass *pass, ht_error *error)
{
    bool narrows = ht_pass_narrows_by_time_or_thread(pass);
    if (check->budgets[HT_MAX_LOST].given && pass->catalog->space)
        return ht_fail(error,
                       "--max-lost cannot be given with --space, since a scan knows only malloc's blocks");
    if (check->budgets[HT_MAX_LOST].given && narrows)
        return ht_fail(error, "--max-lost cannot be narrowed by --from, --to or --thread, since a scan knows "
                              "only each block's stack; use --focus");
    if (check->budgets[HT_MAX_RSS].given && (narrows || pass->selection.focus.count))
        return ht_fail(error,
                       "--max-rss cannot be narrowed by --from, --to, --thread or --focus, since it limits "
                       "the peak of a whole process; check it by itself");
    return true;
}

static bool can_be_estimated(const ht_check_result *check, const ht_pass *pass, ht_error *error)
{
    return (!check->budgets[HT_MAX_FOOTPRINT].given ||
            ht_pass_require_every_block(pass, "a simulated heap", error)) &&
           (!check->budgets[HT_MAX_LOST].given || ht_pass_require_every_block(pass, "--max-lost", error));
}

bool ht_check_judge(ht_check_result *check, ht_pass *pass, const ht_heap_options *heap,
                    const ht_suppressions *suppressions, const ht_listing *listing, ht_error *error)
{
    ht_budget *budgets = check->budgets;
    ht_report_request request = {suppressions, budgets[HT_MAX_FOOTPRINT].given ? heap : NULL,
                                 budgets[HT_MAX_GROWTH].given};
    if (!can_be_narrowed(check, pass, error) || !can_be_estimated(check, pass, error) ||
        (request.heap && !ht_heap_options_check(heap, error)) ||
        !ht_report_read(&check->report, pass, request, error) || !ht_pass_require_calls(pass, error) ||
        (budgets[HT_MAX_LOST].given && !ht_pass_require_scans(pass, error)))
        return false;
    check->passed = check->complete = ht_catalog_complete(pass->catalog);
    add_attach_caveat(check, pass);
    if (budgets[HT_MAX_LOST].given || request.growth)
        ht_report_judge(&check->report, HT_GROWTH_OF_EVERY_PROCESS, error);
    for (ht_budget_kind kind = 0; kind < HT_BUDGET_COUNT && !ht_failed(error); kind++) {
        budgets[kind].passed = true;
        if (budgets[kind].given)
            judge_budget(check, kind, listing, error);
    }
    return !ht_failed(error);
}

void ht_check_release(ht_check_result *check)
{
    for (ht_budget_kind kind = 0; kind < HT_BUDGET_COUNT; kind++) {
        ht_ranking_release(&check->budgets[kind].culprits);
        ht_report_release(&check->budgets[kind].of_offenders);
        free(check->budgets[kind].offenders.items);
    }
    ht_reachability_release(&check->lost_by_offenders);
    ht_growth_release(&check->growth_of_worst);
    ht_report_release(&check->report);
}
