/* Matches the sites of two runs by the names of their functions, not by address or line. */
#ifndef HT_ANALYSIS_DIFF_H
#define HT_ANALYSIS_DIFF_H

#include "tools/analysis/report.h"

typedef struct {
    ht_figures before; /* all zeroes if the site is new */
    ht_figures after;  /* all zeroes if it has gone */
    ht_namer *namer;   /* with `stack`, names it: from the new run if it is there */
    uint32_t stack;
} ht_change;

/* Release `items` with free. */
typedef HT_ARRAY(ht_change) ht_changes;

/* The functions that changed by one measure, each with how its callers did. */
enum { HT_LINES_KEPT = 3 };

typedef struct {
    ht_change site;
    ht_changes paths; /* the leading ones */
    size_t other_paths;
    /* Set if the site stands for several lines of its function, on either side. `lines` has the heaviest, in
     * the trace that names it, and ends with 0. */
    bool several_lines, more_lines;
    uint32_t lines[HT_LINES_KEPT + 1];
} ht_changed_site;

typedef struct {
    ht_measure measure;
    HT_ARRAY(ht_changed_site) rows; /* those that grew or shrank most come first */
    size_t other_sites;
} ht_change_ranking;

typedef struct {
    const char *program;
    uint64_t processes_before, processes_after;
    ht_change figures; /* of its processes */
} ht_changed_program;

typedef struct {
    ht_report before, after;
    bool of_one_trace;
    HT_ARRAY(ht_changed_program) programs; /* of two runs: those that differ, most in leaked bytes first */
    ht_change whole;
    HT_ARRAY(ht_change_ranking) rankings; /* for whole stacks one; else those that have rows */
} ht_diff;

/* Release the result also after a failure. */
bool ht_diff_read(ht_pass *before, ht_pass *after, const ht_suppressions *suppressions,
                  const ht_listing *listing, ht_diff *diff, ht_error *error);
/* The same for one trace as far as two events. */
bool ht_diff_moments(ht_pass *pass, uint64_t before, uint64_t after, const ht_suppressions *suppressions,
                     const ht_listing *listing, ht_diff *diff, ht_error *error);
void ht_diff_release(ht_diff *diff);

/* The size of a change, up or down. */
ht_figure ht_change_size(const ht_diff *diff, const ht_change *change, ht_measure measure);

static inline bool ht_diff_is_sampled(const ht_diff *diff)
{
    return diff->before.pass->sample_bytes || diff->after.pass->sample_bytes;
}

#endif
