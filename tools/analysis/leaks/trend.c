#include "tools/analysis/leaks/trend.h"

#include <math.h>
#include <stdlib.h>

enum { LEAST_RISES = 3, DENSE_RISES = 12 };

/* Growth that falls below this share of its earlier pace is levelling off. */
static const double least_pace = 0.6;

static const double lighter_load = 0.7;

/* The spans in which the curve has risen by more than `step` since the rise before. */
typedef struct {
    size_t count, first, before_last, last;
} rises;

static rises find_rises(const double kept[], size_t count, double step)
{
    rises found = {0};
    double level = kept[0];
    for (size_t span = 1; span < count; span++) {
        if (kept[span] > level + step) {
            level = kept[span];
            found = (rises){found.count + 1, found.count ? found.first : span, found.last, span};
        }
    }
    return found;
}

/* The next rise is overdue. A container that doubles waits twice as long each time. */
static bool has_stopped(rises found, size_t count)
{
    double mean_gap = (double)(found.last - found.first) / (double)(found.count - 1);
    return (double)(count - 1 - found.last) >
           fmax(3 * mean_gap, 2.2 * (double)(found.last - found.before_last));
}

/* Compares the pace from `middle` to `end` with that from `start` to `middle`. */
static bool slows_down(const double kept[], size_t start, size_t middle, size_t end, double block_size)
{
    double expected = (kept[middle] - kept[start]) * (double)(end - middle) / (double)(middle - start);
    double chance = fmin(1.5 * sqrt(expected * block_size), expected / 4);
    return kept[end] - kept[middle] < least_pace * expected - chance;
}

static int ascending(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

/* The median of the slopes between pairs of spans, which a burst or a batch hardly moves. Close pairs are
 * left out, since between steps they are level. */
static double median_slope(const uint64_t floors[], size_t first, size_t count)
{
    double slopes[HT_SPANS * HT_SPANS / 2];
    size_t pairs = 0, distance = ht_max((count - first) / 2, 1);
    for (size_t a = first; a < count; a++)
        for (size_t b = a + distance; b < count; b++)
            slopes[pairs++] = ((double)floors[b] - (double)floors[a]) / (double)(b - a);
    qsort(slopes, pairs, sizeof *slopes, ascending);
    return pairs ? slopes[pairs / 2] : 0;
}

ht_trend ht_trend_of(const uint64_t floors[], size_t count, double block_size)
{
    /* What is never given back from each span on, and the most that is. */
    double kept[HT_SPANS] = {0}, noise = 0;
    size_t last = count - 1, quarter = count / 4, half = count / 2 - 1;
    for (size_t span = count; span--;) {
        kept[span] = span == last ? (double)floors[span] : fmin((double)floors[span], kept[span + 1]);
        noise = span >= quarter ? fmax(noise, (double)floors[span] - kept[span]) : noise;
    }
    double late_gain = kept[last] - kept[half];
    if (late_gain <= 2 * noise)
        return (ht_trend){0};
    rises found = find_rises(kept, count, fmax(noise, late_gain / (double)(4 * count)));
    if (found.count < LEAST_RISES || found.last - found.first < quarter || has_stopped(found, count) ||
        slows_down(kept, quarter, half, last, block_size) ||
        (found.count >= DENSE_RISES && slows_down(kept, count / 3, count * 2 / 3, last, block_size)))
        return (ht_trend){0};
    size_t first = ht_max(found.first - 1, quarter);
    double slope = median_slope(floors, first, count);
    if (slope <= 0)
        slope = (kept[last] - kept[first]) / (double)(last - first);
    return (ht_trend){true, slope, (uint64_t)fmax(0, kept[quarter] - slope * (double)quarter), floors[last]};
}

static double mean_load(const ht_floors *floors, size_t first, size_t end)
{
    uint64_t sum = 0;
    for (size_t span = first; span < end; span++)
        sum += floors->allocations[span];
    return (double)sum / (double)(end - first);
}

bool ht_load_has_fallen(const ht_floors *floors, size_t count)
{
    return fmin(mean_load(floors, count - LEAST_RISES, count), mean_load(floors, count * 2 / 3, count)) <
           lighter_load * mean_load(floors, 0, count);
}

ht_trend ht_trend_by_load(const ht_floors *floors, const uint64_t curve[], size_t count, double block_size)
{
    uint64_t by_load[HT_SPANS];
    double mean = mean_load(floors, 0, count), before = 0;
    for (size_t point = 0, span = 0; point < count; point++) {
        for (; span + 1 < count && before < mean * (double)point; span++)
            before += (double)floors->allocations[span];
        by_load[point] = curve[span];
    }
    return ht_trend_of(by_load, count, block_size);
}

size_t ht_spans_before_shutdown(const ht_floors *floors, const uint64_t totals[])
{
    uint64_t allocations = 0;
    for (size_t span = 0; span < floors->count; span++)
        allocations += floors->allocations[span];
    size_t count = floors->count, pauses = 0;
    for (; count > ht_max(floors->count / 2, HT_LEAST_SPANS + 1); count--) {
        bool quiet = floors->allocations[count - 1] * 10 * floors->count < allocations;
        if (!quiet || (totals[count - 1] >= totals[count - 2] && ++pauses > floors->count / 10))
            break;
    }
    /* The shutdown may have begun within this one. */
    return count - (count > HT_LEAST_SPANS);
}
