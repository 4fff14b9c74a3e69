/* What real allocators make of a trace: its calls are made again, in a fresh process for each. */
#ifndef HT_ANALYSIS_ALLOCATORS_H
#define HT_ANALYSIS_ALLOCATORS_H

#include "tools/analysis/allocators/recorded.h"

typedef struct {
    char *allocator;   /* as ht_library_find takes it */
    uint64_t peak_rss; /* both are the gain over the idle process */
    uint64_t final_rss;
    uint64_t other_peak_rss; /* where the trace can be read in a second way; else the same */
    double seconds; /* in the calls and in touching their pages, without the hand-overs between threads */
    bool ties;      /* its peak is about as low as the lowest */
} ht_allocator_result;

typedef struct {
    HT_ARRAY(ht_allocator_result) results;

    /* The replay of the allocator that was recorded, held against the recorded RSS. */
    char *recorded_allocator; /* with its settings; NULL if the input is no recording */
    char *why_unchecked;      /* completes "not checked, since ..."; NULL if `match` holds */
    ht_rss_match match;

    /* Of `results`. NULL where the figures are too close to choose by, or are not to be trusted. */
    const ht_allocator_result *lowest_peak, *highest_peak;
    const ht_allocator_result *lowest_final, *highest_final;
    bool is_undecided; /* a caveat says why none is chosen, although the check has not failed */
} ht_allocator_comparison;

/* Fills in the comparison, given each result's `allocator`, and adds its caveats to the pass. Before any
 * replay, it refuses an allocator that cannot be preloaded and a trace that needs more memory than there is.
 */
bool ht_allocators_compare(ht_pass *pass, ht_allocator_comparison *comparison, ht_error *error);
void ht_allocators_release(ht_allocator_comparison *comparison);

#endif
