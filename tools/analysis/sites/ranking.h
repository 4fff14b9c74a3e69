/* The leading sites by one measure, each with the leading ways in which it is reached. */
#ifndef HT_SITES_RANKING_H
#define HT_SITES_RANKING_H

#include "tools/analysis/sites/groups.h"

typedef struct {
    size_t sites;      /* 0: all */
    bool or_one_more;  /* rather than sum up a single other site */
    size_t paths;      /* shared among the sites by their weight; 0: all */
    bool with_lines;   /* paths differ by ht_namer_caller_lines, not by ht_namer_callers */
    bool whole_stacks; /* a row is a whole stack, as JSON lists them, with no paths; `other_sites` is then 0
                          or 1 */
} ht_ranking_shape;

typedef struct {
    ht_site site;
    ht_sites paths; /* ranked */
    size_t other_paths;
    ht_figures others;
} ht_ranked_site;

typedef struct {
    ht_measure measure;
    bool with_lines;
    ht_figures total; /* of all sites that have something by this measure */
    HT_ARRAY(ht_ranked_site) rows;
    size_t other_sites;
    ht_figures others;
} ht_ranking;

ht_ranking ht_ranking_of(const ht_sites *stacks, ht_namer *namer, ht_measure measure, ht_ranking_shape shape);
void ht_ranking_release(ht_ranking *ranking);

/* From 0 to 1. Less than HT_SLIGHT_SHARE is not worth a line. */
double ht_ranking_share(const ht_ranking *ranking, const ht_site *site);
#define HT_SLIGHT_SHARE 0.01

#endif
