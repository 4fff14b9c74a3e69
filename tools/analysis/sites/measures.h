/* What is measured of a stack, a site, a thread, a process or a whole run. One table gives each measure's
 * words to the text, the JSON and the page. */
#ifndef HT_SITES_MEASURES_H
#define HT_SITES_MEASURES_H

#include "tools/support/figure.h"

/* A block counts for the call that allocated it or last resized it. The page's columns are in this order. */
typedef enum {
    /* Analyses add these to a tally's stacks. */
    HT_LOST_BYTES, /* directly or not */
    HT_GROWTH_BYTES,
    HT_PINNED_BYTES,
    /* The tally counts these for each stack and each thread. */
    HT_PEAK_BYTES, /* a stack's are held at the peak of all stacks, and a thread's at its own */
    HT_PEAK_BLOCKS,
    HT_LIVE_BYTES,
    HT_LIVE_BLOCKS,
    HT_BYTES_ALLOCATED,
    HT_ALLOCATIONS,
    HT_REALLOCATIONS,
    HT_TEMPORARY, /* blocks that their thread's next call freed */
    /* It works these out for each stack. */
    HT_CALLS,        /* allocations and reallocations */
    HT_LEAKED_BYTES, /* live, less what is set apart and what an exec did away with */
    HT_LEAKED_BLOCKS,
    HT_YOUNG_BYTES, /* in a sampled trace, the live bytes made after the event of ht_tally_tell_young */
    /* It counts these for each thread alone. */
    HT_EVENTS,
    HT_FREES,
    HT_CROSS_THREAD_FREES,
    HT_FAILED_CALLS,
    HT_UNKNOWN_FREES,
    HT_MISSED_FREES,
    HT_MEASURE_COUNT
} ht_measure;

/* Where a measure is shown. */
enum {
    HT_IN_SITES = 1,   /* the JSON of a site */
    HT_IN_THREADS = 2, /* the JSON of a thread and of the totals */
    HT_IN_EXACT_PAGE = 4,
    HT_IN_SAMPLED_PAGE = 8,
    HT_IN_PAGE = HT_IN_EXACT_PAGE | HT_IN_SAMPLED_PAGE, /* a column of its table of sites */
};

typedef struct {
    const char *key, *error_key; /* in JSON; the second may be NULL */
    bool is_bytes;
    bool needs_every_block; /* a sample cannot tell */
    unsigned shown_in;
    const char *heading, *help; /* on the page */
    /* Of a ranking in text: its title and columns, and the measure that stands beside its own. */
    const char *title, *columns;
    ht_measure beside;
} ht_measure_info;

extern const ht_measure_info ht_measures[HT_MEASURE_COUNT];

/* The values of --sort, and their measures. An overview has the first few. */
#define HT_SORT_CHOICES "peak|live|calls|bytes|temporary"
enum { HT_SORT_COUNT = 5, HT_OVERVIEW_MEASURES = 3 };
extern const ht_measure ht_sort_measures[HT_SORT_COUNT];

/* A set of measures has this bit for each. */
#define HT_BIT(measure) (1U << (measure))
unsigned ht_measures_shown_in(unsigned places);

typedef struct {
    ht_figure of[HT_MEASURE_COUNT];
} ht_figures;

/* Sums the figures of threads or processes. Each has its peak at another time, so the highest is kept. */
void ht_figures_add(ht_figures *sum, const ht_figures *part);

/* Bytes or a count, as the measure has it. */
ht_label ht_measure_label(ht_measure measure, ht_figure figure);

static inline ht_label ht_label_of(const ht_figures *figures, ht_measure measure)
{
    return ht_measure_label(measure, figures->of[measure]);
}

#endif
