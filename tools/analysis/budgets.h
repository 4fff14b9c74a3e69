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
    HT_MAX_GROWTH, /* its sites are the report's growth: in a run, that of the worst process */
    HT_MAX_LOST,
    HT_BUDGET_COUNT
} ht_budget_kind;

enum { HT_CULPRITS_SHOWN = 5 };

typedef struct {
    const ht_run_member *member;
    uint64_t actual, error;
} ht_offender;

typedef struct {
    const char *name;   /* its flag is --max-NAME */
    ht_measure measure; /* ranks the sites responsible */
    bool given;
    uint64_t limit;
    uint64_t actual; /* the highest of any process */
    uint64_t error;  /* its standard error, if it is an estimate */
    bool passed;
    HT_ARRAY(ht_offender) offenders; /* in a run, the processes that fail it, worst first */
    ht_ranking culprits;       /* their sites; for a peak, a footprint or RSS, those of the worst alone */
    ht_leak_verdicts verdicts; /* in place of those, for growth and lost bytes */
} ht_budget;

typedef struct {
    ht_report report;
    ht_budget budgets[HT_BUDGET_COUNT];
    ht_reachability lost_by_offenders;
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
