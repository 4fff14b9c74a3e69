/* A number that carries its own error. */
#ifndef HT_SUPPORT_FIGURE_H
#define HT_SUPPORT_FIGURE_H

#include "core/base/units.h"
#include "core/calls/estimates.h"

#include <math.h>

/* From a sampled trace it is an estimate; otherwise its variance is 0. A block's variance is a whole number,
 * so subtracting it undoes adding it exactly. */
typedef struct {
    uint64_t value;
    double variance;
} ht_figure;

static inline ht_figure ht_exact(uint64_t value)
{
    return (ht_figure){value, 0};
}

static inline void ht_figure_add(ht_figure *sum, ht_figure part)
{
    *sum = (ht_figure){sum->value + part.value, sum->variance + part.variance};
}

/* Adding this takes away a part that was added before. */
static inline ht_figure ht_negated(ht_figure part)
{
    return (ht_figure){-part.value, -part.variance};
}

/* One standard error. */
static inline uint64_t ht_standard_error_of(ht_figure figure)
{
    return (uint64_t)fmin(round(sqrt(fmax(figure.variance, 0))), 0x1p63);
}

/* "1.5 MiB", or for an estimate "1.5 MiB ±6%". */
static inline ht_label ht_size_label(ht_figure bytes)
{
    return ht_bytes_within(bytes.value, ht_standard_error_of(bytes));
}

static inline ht_label ht_count_label(ht_figure count)
{
    return ht_count_within(count.value, ht_standard_error_of(count));
}

/* Some blocks. */
typedef struct {
    ht_figure bytes, blocks;
} ht_amount;

/* What a block of `size` bytes stands for. `weight` is NULL in an exact trace. */
HT_INLINE ht_amount ht_amount_of(uint64_t size, const ht_weight *weight)
{
    if (!weight)
        return (ht_amount){{size, 0}, {1, 0}};
    ht_variance variance = {0};
    ht_variance_add(&variance, weight);
    return (ht_amount){{size, (double)variance.bytes}, {weight->blocks, (double)variance.blocks}};
}

static inline void ht_amount_add(ht_amount *sum, ht_amount part)
{
    ht_figure_add(&sum->bytes, part.bytes);
    ht_figure_add(&sum->blocks, part.blocks);
}

#endif
