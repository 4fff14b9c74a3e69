#include "tools/analysis/leaks/sampled_trend.h"

#include <math.h>

/* In standard errors. A curve that never falls needs less, since no cache is turning over in it. */
static const double sure_gain = 3.3, sure_rise = 2.4, late_gain = 1.3, sure_slowing = 2.3;

typedef struct {
    const uint64_t *marks;
    double spread;
} curve;

static double gain_between(const curve *own, size_t from, size_t to)
{
    return (double)own->marks[to] - (double)own->marks[from];
}

/* Twice the squares of the falls: chance moves a curve up as much as down. */
static double churn_between(const curve *own, size_t from, size_t to)
{
    double sum = 0;
    for (size_t span = from; span < to; span++)
        sum += 2 * pow(fmin(gain_between(own, span, span + 1), 0), 2);
    /* At worst, no block is the same at both ends. */
    return fmin(sum, 2 * own->spread * (double)ht_min(own->marks[from], own->marks[to]));
}

static double variance_between(const curve *own, size_t from, size_t to)
{
    return own->spread * fabs(gain_between(own, from, to)) + churn_between(own, from, to);
}

static bool gains(const curve *own, size_t from, size_t to, double errors)
{
    return gain_between(own, from, to) > errors * sqrt(variance_between(own, from, to));
}

/* Whether the gain after `middle` is surely less than the pace before it would give. The chance part is that
 * of a curve that keeps its pace. */
static bool levels_off(const curve *own, size_t first, size_t middle, size_t last)
{
    double scale = HT_LEAST_PACE * (double)(last - middle) / (double)(middle - first);
    double expected = scale * gain_between(own, first, middle);
    double variance = scale * scale * variance_between(own, first, middle) + own->spread * fmax(expected, 0) +
                      churn_between(own, middle, last);
    return expected - gain_between(own, middle, last) > sure_slowing * sqrt(variance);
}

static bool grows_steadily(const curve *own, size_t count)
{
    size_t last = count - 1, quarter = count / 4, half = count / 2;
    if (!gains(own, quarter, last, churn_between(own, quarter, last) > 0 ? sure_gain : sure_rise) ||
        !gains(own, half, last, late_gain))
        return false;
    for (size_t middle = half; middle < last - 1; middle += count / 8)
        if (levels_off(own, quarter, middle, last) || levels_off(own, 0, middle, last))
            return false;
    return true;
}

ht_trend ht_sampled_trend_of(const uint64_t marks[], size_t count, double block_size, double spread)
{
    /* Where the estimates are good, the exact rules hold, which know more shapes. */
    enum { GOOD_ERRORS = 10 };
    ht_trend trend = ht_trend_of(marks, count, block_size);
    trend.variance = spread * (double)(trend.top + trend.base);
    if (trend.grows && (double)trend.top - (double)trend.base > GOOD_ERRORS * sqrt(trend.variance))
        return trend;
    const curve own = {marks, spread};
    size_t last = count - 1, quarter = count / 4;
    if (gains(&own, quarter, last, 3 * GOOD_ERRORS) || !grows_steadily(&own, count))
        return (ht_trend){0};
    double spans = (double)(last - quarter), slope = gain_between(&own, quarter, last) / spans;
    uint64_t base = (uint64_t)fmax(0, (double)marks[quarter] - slope * (double)quarter);
    return (ht_trend){true, slope, base, marks[last],
                      variance_between(&own, quarter, last) *
                          pow((double)(marks[last] - base) / (slope * spans), 2)};
}
