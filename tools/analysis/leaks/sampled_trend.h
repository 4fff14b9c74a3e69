/* Tells whether a curve of estimated marks keeps growing, by more than the luck of the sample explains.
 * docs/sampling.md gives the rules. */
#ifndef HT_LEAKS_SAMPLED_TREND_H
#define HT_LEAKS_SAMPLED_TREND_H

#include "tools/analysis/leaks/trend.h"

/* With this many sampled blocks, a steady leak is nearly always found. */
enum { HT_SAMPLES_TO_FIND = 20 };

/* As ht_trend_of. `spread` is the variance of an estimate for each of its bytes: about the sample size for
 * small blocks, and 0 for those that are always recorded. */
ht_trend ht_sampled_trend_of(const uint64_t marks[], size_t count, double block_size, double spread);

#endif
