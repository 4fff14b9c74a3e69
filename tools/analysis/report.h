/* All that `report` says of a trace, as plain data. */
#ifndef HT_ANALYSIS_REPORT_H
#define HT_ANALYSIS_REPORT_H

#include "tools/analysis/leaks/verdicts.h"
#include "tools/analysis/processes.h"
#include "tools/analysis/sites/ranking.h"
#include "tools/analysis/sites/tally.h"
#include "tools/analysis/spaces.h"

/* How the user wants sites listed. */
typedef struct {
    bool sorted; /* one ranking, by `sort`, in place of an overview */
    ht_measure sort;
    bool has_top;
    size_t top;        /* 0: all */
    bool whole_stacks; /* for JSON */
} ht_listing;

/* With --top 0, no list is cut. */
static inline bool ht_lists_all(const ht_listing *listing)
{
    return listing->has_top && !listing->top;
}

enum { HT_SORTED_SITES = 10, HT_JSON_SITES = 20 };

static inline size_t ht_listing_top(const ht_listing *listing, size_t usual)
{
    return listing->has_top ? listing->top : usual;
}

typedef struct {
    const ht_pass *pass;
    ht_tally *tally;
    /* The events after which the live figures, and all figures, are taken. */
    uint64_t at, last;
    bool live_is_kept;
    ht_leak_sorter sorter;
    ht_processes processes; /* of a run */
    ht_summary summary;
    ht_leaks leaks;
    ht_sites stacks; /* one site for each; sites/groups.h merges and ranks them */
    bool has_stacks; /* any call that allocated has one */

    ht_growth growth;             /* from ht_report_find_growth */
    ht_reachability reachability; /* from ht_report_read_scans */
    ht_leak_verdicts verdicts;    /* from ht_report_find_leaks */

    /* From ht_report_rank. */
    HT_ARRAY(ht_ranking) rankings;
    ht_other_spaces other_spaces;
    HT_ARRAY(const ht_symbol_hint *) symbol_hints; /* one for each stripped module that has a ranked site */
    uint32_t *largest_processes;                   /* indexes into their list */
    uint32_t *busiest_threads;                     /* indexes into the summary's */
} ht_report;

/* The observer is to get one pass, which others may share; then conclude. Release the report in any case. */
ht_observer ht_report_begin(ht_report *report, const ht_pass *pass, const ht_suppressions *suppressions);
/* The same for the calls up to an event, with what is live just after it. */
ht_observer ht_report_begin_until(ht_report *report, const ht_pass *pass, const ht_suppressions *suppressions,
                                  uint64_t event);
void ht_report_conclude(ht_report *report);

/* Both, with a pass of its own. */
bool ht_report_read(ht_report *report, ht_pass *pass, const ht_suppressions *suppressions, ht_error *error);
void ht_report_release(ht_report *report);

/* Finds none in a trace that has no clock or lasts under a second. */
void ht_report_find_growth(ht_report *report);

/* For such a trace it takes another pass, and goes by the calls. It adds a caveat if the trace is too short.
 */
bool ht_report_insist_on_growth(ht_report *report, ht_pass *pass, ht_error *error);

/* Sums up the pass's scans, if it has any, and adds their caveats. It comes before growth is looked for,
 * since what a suppressed block holds is suppressed too. */
void ht_report_read_scans(ht_report *report, ht_pass *pass);

/* Both kinds of evidence, and the verdicts. */
bool ht_report_find_leaks(ht_report *report, ht_pass *pass, ht_error *error);

void ht_report_rank(ht_report *report, const ht_listing *listing);

#endif
