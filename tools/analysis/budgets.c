#include "tools/analysis/budgets.h"

#include <stdlib.h>

#include "tools/analysis/replay.h"

enum { SITES_SHOWN = 5, PATHS_SHOWN = 4 };

ht_check_result ht_check_empty(void)
{
    return (ht_check_result){.budgets = {
                                 [HT_MAX_PEAK] = {.name = "peak", .measure = HT_BY_PEAK},
                                 [HT_MAX_LEAKED] = {.name = "leaked", .measure = HT_BY_LIVE},
                                 [HT_MAX_ALLOCATIONS] = {.name = "allocations", .measure = HT_BY_ALLOCATIONS},
                                 [HT_MAX_FOOTPRINT] = {.name = "footprint", .measure = HT_BY_PEAK},
                             }};
}

static ht_ranking find_culprits(const ht_report *report, ht_measure measure, const ht_listing *listing)
{
    ht_sites stacks = {0};
    for (size_t i = 0; i < report->stacks.count; i++)
        if (ht_measured(&report->stacks.items[i].figures, measure))
            *HT_PUSH(stacks) = report->stacks.items[i];
    ht_ranking_shape shape = {.sites = ht_listing_top(listing, SITES_SHOWN),
                              .paths = PATHS_SHOWN,
                              .with_lines = true,
                              .whole_stacks = listing->whole_stacks};
    ht_ranking culprits = ht_ranking_of(&stacks, report->pass->namer, measure, shape);
    free(stacks.items);
    return culprits;
}

static void judge(ht_check_result *check, const ht_heap_figures *heap, const ht_listing *listing)
{
    const ht_report *report = &check->report;
    check->budgets[HT_MAX_PEAK].actual = report->summary.totals.peak_bytes;
    check->budgets[HT_MAX_LEAKED].actual = report->leaks.leaked.bytes;
    check->budgets[HT_MAX_ALLOCATIONS].actual = report->summary.totals.allocations;
    check->budgets[HT_MAX_FOOTPRINT].actual = heap->footprint;
    check->failures = heap->failures;
    check->complete = ht_catalog_complete(report->pass->catalog);
    check->passed = check->complete;
    for (ht_budget_kind kind = 0; kind < HT_BUDGET_COUNT; kind++) {
        ht_budget *budget = &check->budgets[kind];
        bool understated = kind == HT_MAX_FOOTPRINT && heap->failures;
        budget->passed = !budget->given || (budget->actual <= budget->limit && !understated);
        check->passed &= budget->passed;
        if (!budget->passed)
            budget->culprits = find_culprits(report, budget->measure, listing);
    }
}

bool ht_check_judge(ht_check_result *check, ht_pass *pass, const ht_heap_options *heap,
                    const ht_suppressions *suppressions, const ht_listing *listing, ht_error *error)
{
    ht_replayer replayer = {0};
    bool simulates = check->budgets[HT_MAX_FOOTPRINT].given;
    ht_observers observers = HT_OBSERVERS(ht_report_begin(&check->report, pass, suppressions),
                                          ht_replayer_observer(simulates ? &replayer : NULL));
    if ((!simulates || ht_replayer_open(&replayer, heap, error)) && ht_pass_run(pass, observers, error)) {
        ht_report_conclude(&check->report);
        ht_heap_figures figures = simulates ? ht_mirror_figures(replayer.mirror) : (ht_heap_figures){0};
        judge(check, &figures, listing);
    }
    ht_replayer_close(&replayer);
    return !ht_failed(error);
}

void ht_check_release(ht_check_result *check)
{
    for (ht_budget_kind kind = 0; kind < HT_BUDGET_COUNT; kind++)
        ht_ranking_release(&check->budgets[kind].culprits);
    ht_report_release(&check->report);
}
