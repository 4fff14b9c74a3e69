/* The one place where stacks become sites, and sites are ranked. */
#ifndef HT_SITES_SITES_H
#define HT_SITES_SITES_H

#include "tools/analysis/sites/tally.h"

/* Some of a tally's stacks. It borrows the tally, and the places from an ht_sites. All zeroes is none. */
typedef struct {
    const ht_tally *tally;
    const uint32_t *places; /* NULL for the first `count` */
    size_t count;
} ht_stacks;

static inline ht_stacks ht_all_stacks(const ht_tally *tally)
{
    return (ht_stacks){tally, NULL, ht_tally_stack_count(tally)};
}

static inline uint32_t ht_place_at(ht_stacks stacks, size_t i)
{
    return stacks.places ? stacks.places[i] : (uint32_t)i;
}

/* Both take O(stacks). */
ht_figure ht_stacks_sum(ht_stacks stacks, ht_measure measure);
ht_figures ht_stacks_figures(ht_stacks stacks);

/* Stacks that count as one. */
typedef struct {
    ht_stacks stacks;
    uint32_t stack; /* the heaviest, which names it; HT_NO_STACK for calls that have none */
    uint64_t key;
} ht_site;

/* Ranked. Ties go to more live bytes, bytes allocated, calls, then the older stack. */
typedef struct {
    ht_site *items;
    size_t count, capacity;
    uint32_t *places;
} ht_sites;

typedef struct {
    ht_namer *namer;
    ht_group_by sameness;
    ht_measure measure;
    bool keeps_empty; /* else stacks that have nothing by the measure are not even named */
} ht_grouping;

/* One site for each ht_namer_key. */
ht_sites ht_sites_of(ht_stacks stacks, ht_grouping how);
void ht_sites_release(ht_sites *sites);

/* The stacks of the sites from `first` up to `end`. */
ht_stacks ht_sites_stacks(const ht_sites *sites, size_t first, size_t end);

/* For bytes that no tally has counted: those of each site, under its heaviest stack, largest first. The
 * caller frees the items. */
ht_bytes_by_stack ht_bytes_by_site(const ht_bytes_by_stack *stacks, ht_namer *namer);

typedef struct {
    size_t sites;      /* 0: all */
    bool or_one_more;  /* rather than sum up a single other site */
    size_t paths;      /* shared among the sites by their weight; 0: all */
    bool with_lines;   /* paths differ by ht_namer_caller_lines, not by ht_namer_callers */
    bool whole_stacks; /* a site is a whole stack, as JSON lists them, with no paths; the last may be missing
                        */
    bool keeps_empty;
} ht_ranking_shape;

/* The ways in which a site is reached, of which the first `shown` are worth a line. */
typedef struct {
    ht_sites all;
    size_t shown;
} ht_paths;

/* The leading sites by one measure. All zeroes is none. */
typedef struct {
    ht_measure measure;
    bool with_lines;
    ht_sites sites;
    size_t shown;
    uint64_t total;
    ht_paths *paths; /* for each site that is shown, unless they are whole stacks */
} ht_ranking;

ht_ranking ht_ranking_of(ht_stacks stacks, ht_namer *namer, ht_measure measure, ht_ranking_shape shape);
void ht_ranking_release(ht_ranking *ranking);

/* Whether the site has under 1% of the total, and so is not worth a line. */
bool ht_ranking_is_slight(const ht_ranking *ranking, const ht_site *site);

#endif
