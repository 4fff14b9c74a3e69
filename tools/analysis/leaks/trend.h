/* Tells from a curve of marks whether something keeps growing. docs/leaks.md gives the rules. */
#ifndef HT_LEAKS_TREND_H
#define HT_LEAKS_TREND_H

#include "tools/analysis/sites/low_water.h"

enum { HT_LEAST_SPANS = 16 };

/* Growth that falls below this share of its earlier pace is levelling off. */
#define HT_LEAST_PACE 0.6

typedef struct {
    bool grows;
    double bytes_per_span;
    uint64_t base; /* what it would have started from, without its start-up */
    uint64_t top;  /* its last mark */
    double
        variance; /* of `top - base`, where the marks are estimates; the slope has the same relative error */
} ht_trend;

/* `count` is at least HT_LEAST_SPANS. `block_size` is about that of its blocks: the fewer there are, the more
 * the pace may vary by chance. */
ht_trend ht_trend_of(const uint64_t marks[], size_t count, double block_size);

/* Whether the program allocates much less at the end of the first `count` spans than it did before. */
bool ht_load_has_fallen(const ht_low_water *marks, size_t count);

/* Redraws a curve against the calls that were made, so that a pause or a lighter load does not bend it. Its
 * slope is then the mean over all the spans. */
void ht_curve_by_load(const ht_low_water *marks, const uint64_t curve[], size_t count,
                      uint64_t by_load[HT_SPANS]);

/* How many spans come before the program starts to shut down. `totals` are the marks of all stacks. */
size_t ht_spans_before_shutdown(const ht_low_water *marks, const uint64_t totals[]);

/* Tells whether a curve of estimated marks keeps growing, by more than the luck of the sample explains.
 * docs/sampling.md gives the rules. */

/* With this many sampled blocks, a steady leak is nearly always found. */
enum { HT_SAMPLES_TO_FIND = 20 };

/* As ht_trend_of. `spread` is the variance of an estimate for each of its bytes: about the sample size for
 * small blocks, and 0 for those that are always recorded. */
ht_trend ht_sampled_trend_of(const uint64_t marks[], size_t count, double block_size, double spread);

#endif
