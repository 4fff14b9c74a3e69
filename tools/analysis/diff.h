/* Matches the sites of two runs by the names of their functions, not by address or line. */
#ifndef HT_ANALYSIS_DIFF_H
#define HT_ANALYSIS_DIFF_H

#include "tools/analysis/report.h"

/* Some stacks of one run. */
typedef struct {
    const ht_sites *stacks;
    ht_namer *namer;
} ht_diff_side;

typedef struct {
    uint64_t key;
    ht_figures before; /* all zeroes if the site is new */
    ht_figures after;  /* all zeroes if it has gone */
    ht_namer *namer;   /* with `stack`, names it: from the new run if it is there */
    uint32_t stack;
} ht_change;

/* Release `items` with free. */
typedef HT_ARRAY(ht_change) ht_changes;

/* The groups in which any figure differs, those that grew or shrank most by `measure` first. */
ht_changes ht_changes_between(ht_diff_side before, ht_diff_side after, ht_group_by group_by,
                              ht_measure measure);

/* The functions that changed by one measure, each with how its callers did. */
typedef struct {
    ht_change site;
    ht_changes paths;
} ht_changed_site;

typedef struct {
    HT_ARRAY(ht_changed_site) rows; /* the first `top`; 0 is all */
    size_t other_sites;
} ht_change_ranking;

ht_change_ranking ht_change_ranking_of(ht_diff_side before, ht_diff_side after, ht_measure measure,
                                       size_t top);
void ht_change_ranking_release(ht_change_ranking *ranking);

/* The size of a change, up or down. */
uint64_t ht_change_size(const ht_change *change, ht_measure measure);

/* The sum of a run's sites. */
ht_figures ht_diff_total(ht_diff_side side);

#endif
