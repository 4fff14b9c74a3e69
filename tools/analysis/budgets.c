#include "tools/analysis/budgets.h"

#include <stdlib.h>

enum { PATHS_SHOWN = 4 };

ht_check_result ht_check_empty(void)
{
    return (ht_check_result){.budgets = {
                                 [HT_MAX_PEAK] = {.name = "peak", .measure = HT_BY_PEAK},
                                 [HT_MAX_LEAKED] = {.name = "leaked", .measure = HT_BY_LIVE},
                                 [HT_MAX_ALLOCATIONS] = {.name = "allocations", .measure = HT_BY_ALLOCATIONS},
                                 [HT_MAX_FOOTPRINT] = {.name = "footprint", .measure = HT_BY_PEAK},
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

static void judge_process(ht_check_result *check, const ht_process_figures *own)
{
    const uint64_t figures[HT_MAX_GROWTH] = {own->peak_bytes, own->leaked_bytes, own->allocations,
                                             own->footprint};
    check->failures += own->failures;
    for (ht_budget_kind kind = 0; kind < HT_COUNT(figures); kind++) {
        ht_budget *budget = &check->budgets[kind];
        bool understated = kind == HT_MAX_FOOTPRINT && own->failures;
        budget->actual = ht_max(budget->actual, figures[kind]);
        if (!budget->given || (figures[kind] <= budget->limit && !understated))
            continue;
        budget->passed = check->passed = false;
        if (own->member)
            *HT_PUSH(budget->offenders) = (ht_offender){own->member, figures[kind]};
    }
}

/* The first pass has summed the sites of all processes, so it takes another for those that fail. */
static bool blame_offenders(ht_budget *budget, ht_pass *pass, const ht_suppressions *suppressions,
                            const ht_listing *listing, ht_error *error)
{
    qsort(budget->offenders.items, budget->offenders.count, sizeof(ht_offender), worse_first);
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
            judge_process(check, &(ht_process_figures){.allocations = totals->allocations,
                                                       .peak_bytes = totals->peak_bytes,
                                                       .leaked_bytes = report->leaks.leaked.bytes,
                                                       .footprint = figures.footprint,
                                                       .failures = figures.failures});
        for (size_t i = 0; i < report->processes.list.count; i++)
            judge_process(check, &report->processes.list.items[i]);
    }
    ht_replayer_close(&replayer);
    return !ht_failed(error);
}

static void judge_lost(ht_check_result *check, ht_pass *pass)
{
    ht_budget *budget = &check->budgets[HT_MAX_LOST];
    const ht_reachability *all = &check->report.reachability;
    bool *members = ht_alloc(ht_pass_members(pass), sizeof *members);
    for (size_t i = 0; i < all->bytes_lost_by_member.count; i++) {
        uint64_t bytes = all->bytes_lost_by_member.items[i];
        budget->actual = ht_max(budget->actual, bytes);
        members[i] = bytes > budget->limit;
        if (members[i] && pass->merge)
            *HT_PUSH(budget->offenders) = (ht_offender){&pass->run.members.items[i], bytes};
    }
    if (budget->offenders.count)
        qsort(budget->offenders.items, budget->offenders.count, sizeof(ht_offender), worse_first);
    budget->passed = budget->actual <= budget->limit;
    check->passed &= budget->passed;
    check->lost_by_offenders = ht_reachability_of(pass, &check->report.sorter, members);
    budget->verdicts = ht_leak_verdicts_of(&(ht_growth){0}, &check->lost_by_offenders);
    free(members);
}

bool ht_check_judge(ht_check_result *check, ht_pass *pass, const ht_heap_options *heap,
                    const ht_suppressions *suppressions, const ht_listing *listing, ht_error *error)
{
    for (ht_budget_kind kind = 0; kind < HT_BUDGET_COUNT; kind++)
        check->budgets[kind].passed = true;
    bool limits_lost = check->budgets[HT_MAX_LOST].given;
    if (limits_lost && ht_pass_narrows_by_time_or_thread(pass))
        return ht_fail(error, "--max-lost cannot be narrowed by --from, --to or --thread, since a scan knows "
                              "only each block's stack; use --focus");
    if (!read_figures(check, pass, check->budgets[HT_MAX_FOOTPRINT].given ? heap : NULL, suppressions, error))
        return false;
    for (ht_budget *budget = check->budgets; budget < check->budgets + HT_BUDGET_COUNT; budget++) {
        if (budget->offenders.count && !blame_offenders(budget, pass, suppressions, listing, error))
            return false;
        if (!budget->passed && !pass->merge)
            budget->culprits = find_culprits(&check->report, budget->measure, listing);
    }
    ht_budget *growth = &check->budgets[HT_MAX_GROWTH];
    if (limits_lost && !ht_pass_require_scans(pass, error))
        return false;
    if (limits_lost || growth->given)
        ht_report_read_scans(&check->report, pass);
    if (limits_lost)
        judge_lost(check, pass);
    if (growth->given && !ht_report_insist_on_growth(&check->report, pass, error))
        return false;
    growth->actual = check->report.growth.growth_bytes;
    growth->passed = !growth->given || growth->actual <= growth->limit;
    check->passed &= growth->passed;
    if (!growth->passed)
        growth->verdicts = ht_leak_verdicts_of(&check->report.growth, &(ht_reachability){0});
    return true;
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
