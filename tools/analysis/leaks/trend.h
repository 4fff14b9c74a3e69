/* Tells from a curve of low-water marks whether something keeps growing. docs/leaks.md gives the rules. */
#ifndef HT_LEAKS_TREND_H
#define HT_LEAKS_TREND_H

#include "tools/analysis/sites/low_water.h"

enum { HT_LEAST_SPANS = 16 };

/* With this many sampled blocks, a steady leak is nearly always found. */
enum { HT_SAMPLES_TO_FIND = 20 };

typedef struct {
    bool grows;
    double bytes_per_span;
    uint64_t base; /* what it would have started from, without its start-up and any single step */
    uint64_t top;  /* its last mark */
    double
        variance; /* of `top - base`, where the marks are estimates; the slope has the same relative error */
} ht_trend;

/* `count` is at least HT_LEAST_SPANS. `block_size` is about that of its blocks: the fewer there are, the more
 * the pace may vary by chance. */
ht_trend ht_trend_of(const uint64_t marks[], size_t count, double block_size);

/* For fewer marks, of which the first is from before the load. They grow if each later one is higher, at an
 * even pace. */
ht_trend ht_short_trend_of(const uint64_t marks[], size_t count);

/* As ht_trend_of for estimates, which must grow by more than the luck of the sample explains. `spread` is the
 * variance of an estimate for each of its bytes: about the sample size for small blocks, and 0 for those that
 * are always recorded. */
ht_trend ht_sampled_trend_of(const uint64_t marks[], size_t count, double block_size, double spread);

/* Whether such a curve, of which that is not sure, looks as if it were growing. */
bool ht_sampled_curve_may_grow(const uint64_t marks[], size_t count, double spread);

uint64_t ht_deepest_fall(const uint64_t marks[], size_t first, size_t end);

/* What a curve has gained for good beyond its highest mark up to span `first`, whatever its shape. 0 if it
 * has fallen by half as much since then. */
uint64_t ht_lasting_rise(const uint64_t marks[], size_t first, size_t count);

/* What it has gained in its last six spans, if it rose in three of them and in one of the last two; else 0.
 */
uint64_t ht_recent_rise(const uint64_t marks[], size_t count);

/* By how much a curve rises over all its spans at its usual pace, less the most that it ever falls back. */
uint64_t ht_sure_rise(const uint64_t marks[], size_t count);

#endif
