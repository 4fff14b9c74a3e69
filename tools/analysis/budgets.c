#include "tools/analysis/budgets.h"

#include <stdlib.h>

#include "tools/analysis/leaks/process_growth.h"
#include "tools/analysis/leaks/unscanned.h"

enum { PATHS_SHOWN = 4 };

ht_check_result ht_check_empty(void)
{
    return (ht_check_result){.budgets = {
                                 [HT_MAX_PEAK] = {.name = "peak", .measure = HT_BY_PEAK},
                                 [HT_MAX_LEAKED] = {.name = "leaked", .measure = HT_BY_LIVE},
                                 [HT_MAX_ALLOCATIONS] = {.name = "allocations", .measure = HT_BY_ALLOCATIONS},
                                 [HT_MAX_FOOTPRINT] = {.name = "footprint", .measure = HT_BY_PEAK},
                                 [HT_MAX_RSS] = {.name = "rss", .measure = HT_BY_PEAK},
                                 [HT_MAX_GROWTH] = {.name = "growth", .measure = HT_BY_LIVE},
                                 [HT_MAX_LOST] = {.name = "lost", .measure = HT_BY_LIVE},
                             }};
}

static ht_ranking find_culprits(const ht_report *report, ht_measure measure, const ht_listing *listing)
{
    ht_sites stacks = {0};
    for (size_t i = 0; i < report->stacks.count; i++)
        if (ht_measured(&report->stacks.items[i].figures, measure))
            *HT_PUSH(stacks) = report->stacks.items[i];
    ht_ranking_shape shape = {.sites = ht_listing_top(listing, HT_CULPRITS_SHOWN),
                              .paths = ht_lists_all(listing) ? 0 : PATHS_SHOWN,
                              .with_lines = true,
                              .whole_stacks = listing->whole_stacks};
    ht_ranking culprits = ht_ranking_of(&stacks, report->pass->namer, measure, shape);
    free(stacks.items);
    return culprits;
}

static int worse_first(const void *left, const void *right)
{
    const ht_offender *a = left, *b = right;
    return a->actual != b->actual ? (a->actual < b->actual) - (a->actual > b->actual)
                                  : (a->member > b->member) - (a->member < b->member);
}

/* `member` is NULL for a single trace. */
static void judge_figure(ht_check_result *check, ht_budget_kind kind, const ht_run_member *member,
                         uint64_t figure, uint64_t error, bool understated)
{
    ht_budget *budget = &check->budgets[kind];
    if (figure > budget->actual) {
        budget->actual = figure;
        budget->error = error;
    }
    if (!budget->given || (figure <= budget->limit && !understated))
        return;
    budget->passed = check->passed = false;
    if (member)
        *HT_PUSH(budget->offenders) = (ht_offender){member, figure, error};
}

static void judge_process(ht_check_result *check, const ht_process_figures *own, const ht_totals errors)
{
    check->failures += own->failures;
    judge_figure(check, HT_MAX_PEAK, own->member, own->peak_bytes, errors.peak_bytes, false);
    judge_figure(check, HT_MAX_LEAKED, own->member, own->leaked_bytes, ht_error_of(own->leaked_variance),
                 false);
    judge_figure(check, HT_MAX_ALLOCATIONS, own->member, own->allocations, errors.allocations, false);
    judge_figure(check, HT_MAX_FOOTPRINT, own->member, own->footprint, 0, own->failures);
}

static const ht_run_member *member_at(const ht_pass *pass, size_t index)
{
    return pass->merge ? &pass->run.members.items[index] : NULL;
}

static void rank_offenders(ht_budget *budget)
{
    if (budget->offenders.count)
        qsort(budget->offenders.items, budget->offenders.count, sizeof(ht_offender), worse_first);
}

/* A run's catalog has only the sum. */
static uint64_t peak_rss_of(const ht_pass *pass, const ht_run_member *member, ht_error *error)
{
    if (!member)
        return pass->catalog->peak_rss;
    ht_trace *trace = ht_trace_open(member->path, NULL, error);
    while (trace && ht_trace_next(trace, error))
        continue;
    uint64_t peak = trace ? ht_trace_catalog(trace)->peak_rss : 0;
    ht_trace_close(trace);
    return peak;
}

static bool judge_rss(ht_check_result *check, ht_pass *pass, ht_error *error)
{
    for (size_t i = 0; i < ht_pass_members(pass) && !ht_failed(error); i++) {
        const ht_run_member *member = member_at(pass, i);
        if (member && !member->chosen)
            continue;
        uint64_t peak = peak_rss_of(pass, member, error);
        judge_figure(check, HT_MAX_RSS, member, peak, 0, false);
        if (!peak && member && member->successor == HT_NO_ID)
            ht_caveat_add(&pass->caveats, "no_rss",
                          "%s ended before its RSS was read, so --max-rss leaves it out", member->path);
    }
    return !ht_failed(error) &&
           (check->budgets[HT_MAX_RSS].actual ||
            ht_fail(error, "%s has no figures of RSS, which --max-rss needs; record with heaptrace run",
                    pass->name));
}

/* The first pass has summed the sites of all processes, so it takes another for those that fail. */
static bool blame_offenders(ht_budget *budget, ht_pass *pass, const ht_suppressions *suppressions,
                            const ht_listing *listing, ht_error *error)
{
    rank_offenders(budget);
    bool *members = ht_alloc(pass->run.members.count, sizeof *members);
    for (size_t i = 0; i < (budget->measure == HT_BY_PEAK ? 1 : budget->offenders.count); i++)
        members[budget->offenders.items[i].member - pass->run.members.items] = true;
    ht_pass_take_members(pass, members);
    ht_report report;
    if (ht_report_read(&report, pass, suppressions, error))
        budget->culprits = find_culprits(&report, budget->measure, listing);
    ht_report_release(&report);
    ht_pass_take_members(pass, NULL);
    free(members);
    return !ht_failed(error);
}

static bool read_figures(ht_check_result *check, ht_pass *pass, const ht_heap_options *heap,
                         const ht_suppressions *suppressions, ht_error *error)
{
    ht_report *report = &check->report;
    ht_replayer replayer = {0};
    ht_observers observers = HT_OBSERVERS(ht_report_begin(report, pass, suppressions),
                                          ht_replayer_observer(heap && !pass->merge ? &replayer : NULL));
    report->processes.heap = heap;
    if ((!heap || ht_replayer_open(&replayer, heap, error)) && ht_pass_run(pass, observers, error) &&
        ht_pass_require_calls(pass, error)) {
        ht_report_conclude(report);
        check->passed = check->complete = ht_catalog_complete(pass->catalog);
        ht_heap_figures figures = heap ? ht_mirror_figures(replayer.mirror) : (ht_heap_figures){0};
        const ht_totals *totals = &report->summary.totals;
        if (!pass->merge)
            judge_process(check,
                          &(ht_process_figures){.allocations = totals->allocations,
                                                .peak_bytes = totals->peak_bytes,
                                                .leaked_bytes = report->leaks.leaked.bytes,
                                                .leaked_variance = report->leaks.leaked.bytes_variance,
                                                .footprint = figures.footprint,
                                                .failures = figures.failures},
                          report->summary.errors);
        for (size_t i = 0; i < report->processes.list.count; i++)
            judge_process(check, &report->processes.list.items[i],
                          ht_estimates_errors(&report->processes.list.items[i].estimates));
    }
    ht_replayer_close(&replayer);
    return !ht_failed(error);
}

static bool judge_lost(ht_check_result *check, ht_pass *pass, ht_error *error)
{
    ht_budget *budget = &check->budgets[HT_MAX_LOST];
    const ht_reachability *all = &check->report.reachability;
    bool *members = ht_alloc(ht_pass_members(pass), sizeof *members);
    for (size_t i = 0; i < all->bytes_lost_by_member.count; i++) {
        members[i] = all->bytes_lost_by_member.items[i] > budget->limit;
        judge_figure(check, HT_MAX_LOST, member_at(pass, i), all->bytes_lost_by_member.items[i], 0, false);
    }
    rank_offenders(budget);
    check->lost_by_offenders = ht_reachability_of(pass, &check->report.sorter, members);
    budget->verdicts = ht_leak_verdicts_of(&(ht_growth){0}, &check->lost_by_offenders);
    free(members);
    ht_add_exec_caveats(pass, &check->report.processes, budget->limit);
    return !budget->passed || ht_require_no_unscanned(pass, &check->report.processes, budget->limit, error);
}

static bool judge_growth(ht_check_result *check, ht_pass *pass, ht_error *error)
{
    ht_budget *budget = &check->budgets[HT_MAX_GROWTH];
    ht_report *report = &check->report;
    ht_amount *gained = ht_alloc(ht_pass_members(pass), sizeof *gained);
    if (pass->merge)
        ht_find_process_growth(pass, &report->sorter, gained, &report->growth, error);
    else if (ht_report_insist_on_growth(report, pass, error))
        gained[0] = ht_growth_gain(&report->growth);
    for (size_t i = 0; i < ht_pass_members(pass); i++)
        judge_figure(check, HT_MAX_GROWTH, member_at(pass, i), gained[i].bytes,
                     ht_error_of(gained[i].bytes_variance), false);
    rank_offenders(budget);
    if (!budget->passed)
        budget->verdicts = ht_leak_verdicts_of(&report->growth, &(ht_reachability){0});
    free(gained);
    return !ht_failed(error);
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
    for (ht_budget_kind kind = 0; kind < HT_BUDGET_COUNT; kind++)
        check->budgets[kind].passed = true;
    if (!can_be_narrowed(check, pass, error) || !can_be_estimated(check, pass, error) ||
        !read_figures(check, pass, check->budgets[HT_MAX_FOOTPRINT].given ? heap : NULL, suppressions,
                      error) ||
        (check->budgets[HT_MAX_RSS].given && !judge_rss(check, pass, error)))
        return false;
    add_attach_caveat(check, pass);
    for (ht_budget *budget = check->budgets; budget < check->budgets + HT_BUDGET_COUNT; budget++) {
        if (budget->offenders.count && !blame_offenders(budget, pass, suppressions, listing, error))
            return false;
        if (!budget->passed && !pass->merge)
            budget->culprits = find_culprits(&check->report, budget->measure, listing);
    }
    bool limits_lost = check->budgets[HT_MAX_LOST].given, limits_growth = check->budgets[HT_MAX_GROWTH].given;
    if (limits_lost && !ht_pass_require_scans(pass, error))
        return false;
    if (limits_lost || limits_growth)
        ht_report_read_scans(&check->report, pass);
    return (!limits_lost || judge_lost(check, pass, error)) &&
           (!limits_growth || judge_growth(check, pass, error));
}

void ht_check_release(ht_check_result *check)
{
    for (ht_budget_kind kind = 0; kind < HT_BUDGET_COUNT; kind++) {
        ht_ranking_release(&check->budgets[kind].culprits);
        free(check->budgets[kind].offenders.items);
        free(check->budgets[kind].verdicts.items);
    }
    ht_reachability_release(&check->lost_by_offenders);
    ht_report_release(&check->report);
}
