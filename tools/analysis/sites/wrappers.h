/* Guesses which leading sites only wrap the allocator, so that --skip would show more. */
#ifndef HT_SITES_WRAPPERS_H
#define HT_SITES_WRAPPERS_H

#include "tools/analysis/sites/ranking.h"

/* Starts as zeroes. Release `names.items` with free. */
typedef struct {
    HT_ARRAY(const char *) names;
    double share; /* of the total, that they hide */
} ht_wrappers;

/* Adds the stack's site, which has this share of some total, if it looks like a wrapper. */
bool ht_wrappers_consider(ht_wrappers *wrappers, ht_namer *namer, uint32_t stack, double share);

/* Those among a ranking's rows, if they have several callers and together hide most of its total. */
ht_wrappers ht_wrappers_of(const ht_ranking *ranking, ht_namer *namer);

#endif
