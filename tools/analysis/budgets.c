#include "tools/analysis/budgets.h"

ht_check_result ht_check_empty(void)
{
    return (ht_check_result){.budgets = {
                                 [HT_MAX_PEAK] = {.name = "peak", .measure = HT_BY_PEAK},
                                 [HT_MAX_LEAKED] = {.name = "leaked", .measure = HT_BY_LIVE},
                                 [HT_MAX_ALLOCATIONS] = {.name = "allocations", .measure = HT_BY_ALLOCATIONS},
                                 [HT_MAX_FOOTPRINT] = {.name = "footprint", .measure = HT_BY_PEAK},
                             }};
}

void ht_check_judge(ht_check_result *check, const ht_report *report, const ht_heap_figures *heap)
{
    check->budgets[HT_MAX_PEAK].actual = report->summary.totals.peak_bytes;
    check->budgets[HT_MAX_LEAKED].actual = report->leaks.leaked.bytes;
    check->budgets[HT_MAX_ALLOCATIONS].actual = report->summary.totals.allocations;
    check->budgets[HT_MAX_FOOTPRINT].actual = heap->footprint;
    check->failures = heap->failures;
    check->complete = ht_catalog_complete(report->catalog) && !report->catalog->running;
    check->passed = check->complete;
    for (ht_budget_kind kind = 0; kind < HT_BUDGET_COUNT; kind++) {
        ht_budget *budget = &check->budgets[kind];
        bool understated = kind == HT_MAX_FOOTPRINT && heap->failures;
        budget->passed = !budget->given || (budget->actual <= budget->limit && !understated);
        check->passed &= budget->passed;
    }
}
