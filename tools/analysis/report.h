/* All that `report`, `leaks`, `check` and the page say of a run, as plain data. A single trace is a run of
 * one. */
#ifndef HT_ANALYSIS_REPORT_H
#define HT_ANALYSIS_REPORT_H

#include "tools/analysis/leaks/growth.h"
#include "tools/analysis/leaks/reachability.h"
#include "tools/analysis/replay.h"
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

/* One process image. */
typedef struct {
    const ht_run_member *member;
    uint32_t index;       /* among the pass's members */
    ht_figures figures;   /* its totals, and its leaked bytes */
    uint64_t held_bytes;  /* as it ended, or at the end of the selection */
    ht_heap_figures heap; /* if one is simulated */
    uint64_t start_ms, end_ms;
    ht_growth growth;

    /* While it is being read. */
    ht_tally *tally;
    ht_replayer replayer;
    bool is_ending, goes_by_calls;
} ht_process_report;

/* What a report is to work out, besides the measures. All zeroes is nothing. */
typedef struct {
    const ht_suppressions *suppressions;
    const ht_heap_options *heap; /* to simulate for each process; it has been checked */
    bool growth;
} ht_report_request;

typedef struct {
    ht_pass *pass;
    ht_report_request request;
    uint64_t at, last; /* the events after which the live figures, and all figures, are taken */
    bool live_is_kept;
    ht_leak_sorter sorter;
    uint32_t *place_of_member;

    ht_tally *tally;                       /* of all processes together */
    HT_ARRAY(ht_process_report) processes; /* the chosen ones, in order of start */
    ht_summary summary;                    /* its totals have the leaked bytes too */
    ht_leaks leaks;
    bool has_stacks; /* any call that allocated has one */

    /* From ht_report_judge. */
    ht_reachability reachability;
    ht_growth growth;                      /* of all processes but the brief ones */
    size_t brief_processes;                /* which ran for only a small part of the run */
    const ht_process_report *brief_grower; /* the one of those that gained most, or NULL */
    uint64_t brief_gain;                   /* in its blocks or its RSS */

    /* From ht_report_rank. */
    HT_ARRAY(ht_ranking) rankings;
    ht_other_spaces other_spaces;
} ht_report;

/* The observer is to get one pass, which others may share; then conclude. Release the report in any case. */
ht_observer ht_report_begin(ht_report *report, ht_pass *pass, ht_report_request request);

/* The same for the calls up to an event, with what is live just after it. */
ht_observer ht_report_begin_until(ht_report *report, ht_pass *pass, ht_report_request request,
                                  uint64_t event);
void ht_report_conclude(ht_report *report);

/* Both, with a pass of its own. */
bool ht_report_read(ht_report *report, ht_pass *pass, ht_report_request request, ht_error *error);
void ht_report_release(ht_report *report);

/* How hard to look for growth in a process that is too short to be judged by the clock. That takes another
 * pass. */
typedef enum {
    HT_GROWTH_IF_PLAIN,         /* only in a run's large processes; caveats only if something is found */
    HT_GROWTH_OF_RUN,           /* in those that the run's growth is made of */
    HT_GROWTH_OF_EVERY_PROCESS, /* the caller adds the caveats, with the function below */
} ht_growth_effort;

/* Sums up the scans, if there are any, and the growth, if that was requested. Adds their caveats and their
 * measures. */
bool ht_report_judge(ht_report *report, ht_growth_effort effort, ht_error *error);

void ht_report_add_growth_caveats(const ht_report *report);

/* An image without a scan can have lost no more than it held at its end. The first of these adds a caveat for
 * those that held more than `limit` as they made an exec. The second fails if one ended so in another way. */
void ht_report_add_exec_caveats(const ht_report *report, uint64_t limit);
bool ht_report_require_no_unscanned(const ht_report *report, uint64_t limit, ht_error *error);

void ht_report_rank(ht_report *report, const ht_listing *listing);

#endif
