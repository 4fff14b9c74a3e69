/* Holds each process's figures against limits. */
#ifndef HT_ANALYSIS_BUDGETS_H
#define HT_ANALYSIS_BUDGETS_H

#include "tools/analysis/report.h"

typedef enum {
    HT_MAX_PEAK,
    HT_MAX_LEAKED,
    HT_MAX_ALLOCATIONS,
    HT_MAX_FOOTPRINT,
    HT_MAX_RSS,
    HT_MAX_GROWTH,
    HT_MAX_LOST,
    HT_BUDGET_COUNT
} ht_budget_kind;

enum { HT_CULPRITS_SHOWN = 5 };

typedef struct {
    const ht_process_report *process;
    ht_figure actual;
} ht_offender;

typedef struct {
    const char *name;   /* its flag is --max-NAME */
    ht_measure measure; /* ranks the sites responsible */
    bool given;
    uint64_t limit;
    ht_figure actual; /* the highest of any process */
    bool passed;
    HT_ARRAY(ht_offender) offenders; /* the processes that fail it, worst first */
    ht_ranking culprits; /* their sites, but for growth and lost bytes; for a peak, a footprint or RSS, those
                            of the worst alone */
    ht_report of_offenders; /* in a run, what `culprits` is of */
} ht_budget;

typedef struct {
    ht_report report;
    ht_budget budgets[HT_BUDGET_COUNT];
    ht_reachability lost_by_offenders;
    ht_growth growth_of_worst;
    bool complete;     /* no call is missing, and none is still to come */
    uint64_t failures; /* calls that did not fit the simulated heap, so its footprint is too low */
    bool passed;
} ht_check_result;

/* With no budget given yet. */
ht_check_result ht_check_empty(void);

/* `heap` matters only if the footprint has a limit. A figure equal to its limit passes. Release the result
 * also after a failure. */
bool ht_check_judge(ht_check_result *check, ht_pass *pass, const ht_heap_options *heap,
                    const ht_suppressions *suppressions, const ht_listing *listing, ht_error *error);
void ht_check_release(ht_check_result *check);

#endif
