#include "tools/analysis/leaks/trend.h"

#include <math.h>
#include <string.h>

enum { LEAST_RISES = 3, DENSE_RISES = 12, LEAST_TROUGHS = 3 };

/* A container's capacity is multiplied by at least this each time. */
static const double least_factor = 1.3;

/* Growth that falls below this share of its earlier pace is levelling off. A cache that fills at random is
 * that slow once it is about three quarters full. */
static const double least_pace = 0.6;

typedef struct {
    size_t count;
    size_t at[HT_SPANS];
} span_list;

/* `back` is 0 for the last item, 1 for the one before it, and so on. */
static size_t from_end(const span_list *list, size_t back)
{
    return list->at[list->count - 1 - back];
}

/* The spans in which the curve has risen by more than `step` since the rise before. */
static span_list find_rises(const double kept[], size_t count, double step)
{
    span_list rises = {0};
    for (size_t span = 1; span < count; span++)
        if (kept[span] > kept[rises.count ? from_end(&rises, 0) : 0] + step)
            rises.at[rises.count++] = span;
    return rises;
}

/* Whether the next one is overdue. Rises at random leave three times their mean gap once in twenty. A
 * container that doubles waits twice as long each time, and a tenth more allows for the width of the spans.
 */
static bool has_stopped(const span_list *list, size_t count)
{
    size_t last = from_end(list, 0);
    double mean_gap = (double)(last - list->at[0]) / (double)(list->count - 1);
    return (double)(count - 1 - last) > fmax(3 * mean_gap, 2.2 * (double)(last - from_end(list, 1)));
}

/* A container whose steps get ever larger is full just before each. So those moments give the pace of what it
 * holds, whenever it last doubled. Returns 0 for any other curve. */
static double filling_slope(const double kept[], const span_list *rises)
{
    size_t last = from_end(rises, 0), first = last;
    for (size_t back = 1; back < rises->count; back++) {
        size_t before = from_end(rises, back);
        double step = kept[before] - kept[before - 1];
        bool is_level_between = kept[first - 1] - kept[before] < step / 4;
        if (!is_level_between || kept[first] - kept[first - 1] < least_factor * step)
            break;
        first = before;
    }
    if (first > from_end(rises, LEAST_RISES - 1) ||
        least_factor * least_factor * (double)first > (double)last)
        return 0;
    return (kept[last - 1] - kept[first - 1]) / (double)(last - first);
}

/* Compares the pace from `middle` to `end` with that from `start` to `middle`. */
static bool slows_down(const double kept[], size_t start, size_t middle, size_t end, double block_size)
{
    double expected = (kept[middle] - kept[start]) * (double)(end - middle) / (double)(middle - start);
    /* The count of blocks may fall short by 1.5 standard deviations, which it does 7 times in 100. */
    double chance = fmin(1.5 * sqrt(expected * block_size), expected / 4);
    return kept[end] - kept[middle] < least_pace * expected - chance;
}

/* Reorders them. This is Hoare's selection, since a sort would be the slowest part of judging many stacks. */
static double median_of(double values[], int count)
{
    int middle = count / 2;
    for (int low = 0, high = count - 1; low < high;) {
        double pivot = values[middle];
        int up = low, down = high;
        while (up <= down) {
            while (up < high && values[up] < pivot)
                up++;
            while (down > low && values[down] > pivot)
                down--;
            if (up <= down) {
                double moved = values[up];
                values[up++] = values[down];
                values[down--] = moved;
            }
        }
        low = down < middle ? up : low;
        high = middle < up ? down : high;
    }
    return values[middle];
}

/* The median of the slopes between pairs of spans, which a burst or a batch hardly moves. Close pairs are
 * left out, since between steps they are level. */
static double median_slope(const uint64_t marks[], size_t first, size_t count)
{
    double slopes[HT_SPANS * HT_SPANS / 2];
    size_t pairs = 0, distance = ht_max((count - first) / 2, 1);
    for (size_t a = first; a < count; a++)
        for (size_t b = a + distance; b < count; b++)
            slopes[pairs++] = ((double)marks[b] - (double)marks[a]) / (double)(b - a);
    return pairs ? median_of(slopes, (int)pairs) : 0;
}

/* Fills in what is never given back from each span on. Returns the most that is, after the first quarter. */
static double find_kept(const uint64_t marks[], size_t count, double kept[HT_SPANS])
{
    double noise = 0;
    for (size_t span = count; span--;) {
        kept[span] = span == count - 1 ? (double)marks[span] : fmin((double)marks[span], kept[span + 1]);
        noise = span >= count / 4 ? fmax(noise, (double)marks[span] - kept[span]) : noise;
    }
    return noise;
}

/* Takes out of the curve a step that makes up most of its gain after the first quarter, such as a table that
 * is made once. It may take `width` spans. Returns its size, or 0 if there is none. */
static uint64_t remove_step(const double kept[], size_t count, size_t width, uint64_t marks[HT_SPANS])
{
    size_t last = count - 1, at = last;
    if (count < HT_LEAST_SPANS || width > count / 4)
        return 0;
    for (size_t span = count / 4 + width; span < count; span++)
        at = kept[span] - kept[span - width] > kept[at] - kept[at - width] ? span : at;
    double step = kept[at] - kept[at - width];
    /* The steep part of a curve that levels off is no step. */
    if (step <= least_pace * (kept[last] - kept[count / 4]) ||
        kept[at - width] - kept[at - 2 * width] > step / 2 ||
        (at < count * 2 / 3 && slows_down(kept, at, (at + last) / 2, last, 0)))
        return 0;
    for (size_t span = at - width + 1; span < count; span++)
        marks[span] = span < at ? marks[at - width] : marks[span] - (uint64_t)step;
    return (uint64_t)step;
}

static ht_trend judge_curve(const uint64_t marks[], size_t count, double block_size)
{
    double kept[HT_SPANS] = {0}, noise = find_kept(marks, count, kept);
    size_t last = count - 1, quarter = count / 4, half = count / 2 - 1;
    double late_gain = kept[last] - kept[half];
    /* The last two marks have had no time to fall back, so most of the gain must be there without them. */
    if (late_gain <= 2 * noise || kept[last - 2] - kept[half] < 1.5 * noise)
        return (ht_trend){0};
    /* Of n blocks that come and go at random, the count wanders by about the root of n. */
    if (kept[last] - kept[quarter] <= 2 * sqrt(kept[last] * fmin(block_size, noise)))
        return (ht_trend){0};
    span_list rises = find_rises(kept, count, fmax(noise, late_gain / (double)(4 * count)));
    double slope = rises.count >= LEAST_RISES ? filling_slope(kept, &rises) : 0;
    uint64_t rest[HT_SPANS],
        step =
            slope > 0 ? 0 : remove_step(kept, count, count / 8, memcpy(rest, marks, count * sizeof *marks));
    if (step) {
        ht_trend trend = judge_curve(rest, count, block_size);
        return (ht_trend){trend.grows, trend.bytes_per_span, trend.base + step, trend.top + step, 0};
    }
    if (rises.count < LEAST_RISES || from_end(&rises, 0) - rises.at[0] < quarter ||
        has_stopped(&rises, count) || slows_down(kept, quarter, half, last, block_size) ||
        (rises.count >= DENSE_RISES && slows_down(kept, count / 3, count * 2 / 3, last, block_size)))
        return (ht_trend){0};
    size_t first = ht_max(rises.at[0] - 1, quarter), on_line = slope > 0 ? from_end(&rises, 0) - 1 : quarter;
    if (slope <= 0)
        slope = median_slope(marks, first, count);
    if (slope <= 0)
        slope = (kept[last] - kept[first]) / (double)(last - first);
    return (ht_trend){true, slope, (uint64_t)fmax(0, kept[on_line] - slope * (double)on_line), marks[last],
                      0};
}

uint64_t ht_sure_rise(const uint64_t marks[], size_t count)
{
    double kept[HT_SPANS] = {0};
    return (uint64_t)fmax(0, median_slope(marks, count / 4, count) * (double)count -
                                 find_kept(marks, count, kept));
}

uint64_t ht_deepest_fall(const uint64_t marks[], size_t first, size_t end)
{
    uint64_t highest = 0, fall = 0;
    for (size_t span = first; span < end; span++) {
        highest = ht_max(highest, marks[span]);
        fall = ht_max(fall, highest - marks[span]);
    }
    return fall;
}

uint64_t ht_lasting_rise(const uint64_t marks[], size_t first, size_t count)
{
    uint64_t before = 0;
    for (size_t span = 0; span <= first; span++)
        before = ht_max(before, marks[span]);
    uint64_t rise = marks[count - 1] - ht_min(marks[count - 1], before);
    return ht_deepest_fall(marks, first, count) < rise / 2 ? rise : 0;
}

uint64_t ht_recent_rise(const uint64_t marks[], size_t count)
{
    size_t first = count - 1 - ht_min(count - 1, 6), rises = 0, last_rise = 0;
    for (size_t span = first + 1, high = first; span < count; span++)
        if (marks[span] > marks[high]) {
            rises++;
            high = last_rise = span;
        }
    return rises >= LEAST_RISES && last_rise + 2 >= count ? marks[last_rise] - marks[first] : 0;
}

/* The spans in which a fall by more than `depth` ends. One that is still going on has no trough yet. */
static span_list find_troughs(const uint64_t marks[], size_t count, double depth)
{
    span_list troughs = {0};
    size_t high = 0, low = 0;
    for (size_t span = 1; span < count; span++) {
        bool has_fallen = (double)(marks[high] - marks[low]) > depth;
        if (has_fallen && (double)marks[span] > (double)marks[low] + (span == count - 1 ? 0 : depth)) {
            troughs.at[troughs.count++] = low;
            high = low = span;
        } else if (!has_fallen && marks[span] > marks[high]) {
            high = low = span;
        } else if (marks[span] < marks[low]) {
            low = span;
        }
    }
    return troughs;
}

static double on_chord(const uint64_t marks[], size_t from, size_t to, size_t span)
{
    double slope = ((double)marks[to] - (double)marks[from]) / (double)(to - from);
    return (double)marks[from] + slope * ((double)span - (double)from);
}

/* Whether the last troughs rise in a line. The fewer they are, the more likely that is by chance, and so the
 * straighter it has to be. */
static bool troughs_rise(const uint64_t marks[], const span_list *troughs, size_t taken)
{
    size_t first = from_end(troughs, taken - 1), last = from_end(troughs, 0);
    /* One trough in twelve lies by chance this near to the line: within 4% of the rise. With more troughs,
     * chance is less likely, so each may be further off. */
    double leeway = ((double)marks[last] - (double)marks[first]) * fmin(0.04 * (double)(taken - 2), 0.2);
    for (size_t back = 1; back < taken - 1; back++) {
        size_t span = from_end(troughs, back);
        if (fabs((double)marks[span] - on_chord(marks, first, last, span)) >= leeway)
            return false;
    }
    return true;
}

/* Batches that outlast a span hide a leak of the same stack, except where they have just been freed. If those
 * troughs rise, this draws the curve through them. */
static bool look_under_batches(const uint64_t marks[], size_t count, uint64_t under[HT_SPANS])
{
    double kept[HT_SPANS] = {0};
    span_list troughs = find_troughs(marks, count, find_kept(marks, count, kept) / 4);
    if (troughs.count < LEAST_TROUGHS || has_stopped(&troughs, count))
        return false;
    size_t taken = ht_min(troughs.count, LEAST_TROUGHS + 2);
    while (taken < troughs.count && from_end(&troughs, taken - 1) > count / 2)
        taken++;
    if (!troughs_rise(marks, &troughs, taken))
        return false;
    for (size_t span = 0, next = 1; span < count; span++) {
        next += next + 1 < troughs.count && span > troughs.at[next];
        size_t from = span > troughs.at[next] ? from_end(&troughs, taken - 1) : troughs.at[next - 1];
        double level = fmax(0, on_chord(marks, from, troughs.at[next], span));
        under[span] = level < (double)marks[span] ? (uint64_t)level : marks[span];
    }
    return true;
}

ht_trend ht_trend_of(const uint64_t marks[], size_t count, double block_size)
{
    uint64_t under[HT_SPANS] = {0};
    ht_trend trend = judge_curve(marks, count, block_size);
    return !trend.grows && look_under_batches(marks, count, under) ? judge_curve(under, count, block_size)
                                                                   : trend;
}

ht_trend ht_short_trend_of(const uint64_t marks[], size_t count)
{
    enum { LEAST_MARKS = 5 };
    if (count < LEAST_MARKS || marks[count - 1] <= marks[1])
        return (ht_trend){0};
    double slope = (double)(marks[count - 1] - marks[1]) / (double)(count - 2);
    for (size_t span = 2; span < count; span++)
        if ((double)marks[span] - (double)marks[span - 1] < least_pace * slope)
            return (ht_trend){0};
    return (ht_trend){true, slope, ht_max(marks[0], marks[1] - ht_min(marks[1], (uint64_t)slope)),
                      marks[count - 1], 0};
}

/* In standard errors, each with how often a level curve passes it by chance. */
static const double sure_gain = 3.3;    /* 1 in 2,000, since there may be hundreds of stacks */
static const double sure_rise = 2.4;    /* six samples and no fall, so no cache is turning over in it */
static const double likely_gain = 1.7;  /* 1 in 20, or three samples and no fall */
static const double recent_gain = 1.3;  /* 1 in 10 */
static const double sure_slowing = 2.3; /* 1 in 100 */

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
    double scale = least_pace * (double)(last - middle) / (double)(middle - first);
    double expected = scale * gain_between(own, first, middle);
    double variance = scale * scale * variance_between(own, first, middle) + own->spread * fmax(expected, 0) +
                      churn_between(own, middle, last);
    return expected - gain_between(own, middle, last) > sure_slowing * sqrt(variance);
}

static bool is_one_step(const curve *own, size_t count)
{
    double kept[HT_SPANS] = {0};
    uint64_t rest[HT_SPANS];
    find_kept(own->marks, count, kept);
    /* Few samples often bunch, so only a narrow step counts. */
    return remove_step(kept, count, 2, memcpy(rest, own->marks, count * sizeof *rest));
}

static bool grows_steadily(const curve *own, size_t count)
{
    size_t last = count - 1, quarter = count / 4, half = count / 2;
    if (!gains(own, quarter, last, churn_between(own, quarter, last) > 0 ? sure_gain : sure_rise) ||
        !gains(own, half, last, recent_gain) || is_one_step(own, count))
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

bool ht_sampled_curve_may_grow(const uint64_t marks[], size_t count, double spread)
{
    const curve own = {marks, spread};
    size_t last = count - 1;
    return gains(&own, count / 4, last, likely_gain) && !gains(&own, count / 4, last, 2 * sure_gain) &&
           gains(&own, count / 2, last, 0) && !levels_off(&own, 0, count / 2, last) &&
           !is_one_step(&own, count);
}
