#include "tools/analysis/sites/site.h"

#include <math.h>
#include <stdlib.h>

uint64_t ht_error_of(double variance)
{
    return (uint64_t)fmin(round(sqrt(fmax(variance, 0))), 0x1p63);
}

static void add_variances(ht_variances *sum, const ht_variances *part)
{
    sum->calls += part->calls;
    sum->bytes_allocated += part->bytes_allocated;
    sum->peak_bytes += part->peak_bytes;
    sum->peak_blocks += part->peak_blocks;
    sum->live_bytes += part->live_bytes;
    sum->leaked_bytes += part->leaked_bytes;
    sum->leaked_blocks += part->leaked_blocks;
    sum->young_bytes += part->young_bytes;
}

void ht_figures_add(ht_figures *sum, const ht_figures *part)
{
    sum->allocations += part->allocations;
    sum->reallocations += part->reallocations;
    sum->bytes_allocated += part->bytes_allocated;
    sum->temporary += part->temporary;
    sum->peak_bytes += part->peak_bytes;
    sum->peak_blocks += part->peak_blocks;
    sum->live_bytes += part->live_bytes;
    sum->live_blocks += part->live_blocks;
    sum->leaked_bytes += part->leaked_bytes;
    sum->leaked_blocks += part->leaked_blocks;
    add_variances(&sum->variances, &part->variances);
}

ht_figures ht_sites_total(const ht_sites *sites)
{
    ht_figures total = {0};
    for (size_t i = 0; i < sites->count; i++)
        ht_figures_add(&total, &sites->items[i].figures);
    return total;
}

uint64_t ht_measured(const ht_figures *figures, ht_measure measure)
{
    switch (measure) {
    case HT_BY_PEAK:
        return figures->peak_bytes;
    case HT_BY_LIVE:
        return figures->leaked_bytes;
    case HT_BY_CALLS:
        return figures->allocations + figures->reallocations;
    case HT_BY_BYTES:
        return figures->bytes_allocated;
    case HT_BY_TEMPORARY:
        return figures->temporary;
    case HT_BY_ALLOCATIONS:
        break;
    }
    return figures->allocations;
}

double ht_measured_variance(const ht_figures *figures, ht_measure measure)
{
    const ht_variances *variances = &figures->variances;
    switch (measure) {
    case HT_BY_PEAK:
        return variances->peak_bytes;
    case HT_BY_LIVE:
        return variances->leaked_bytes;
    case HT_BY_CALLS:
        return variances->calls;
    case HT_BY_BYTES:
        return variances->bytes_allocated;
    case HT_BY_TEMPORARY:
        return 0;
    case HT_BY_ALLOCATIONS:
        break;
    }
    /* Their share of the calls'. */
    return variances->calls * (double)figures->allocations /
           (double)ht_max(ht_measured(figures, HT_BY_CALLS), 1);
}

bool ht_measure_is_bytes(ht_measure measure)
{
    return measure == HT_BY_PEAK || measure == HT_BY_LIVE || measure == HT_BY_BYTES;
}

bool ht_site_outranks(const ht_site *a, const ht_site *b, ht_measure measure)
{
    const ht_figures *x = &a->figures;
    const ht_figures *y = &b->figures;
    if (ht_measured(x, measure) != ht_measured(y, measure))
        return ht_measured(x, measure) > ht_measured(y, measure);
    if (x->live_bytes != y->live_bytes)
        return x->live_bytes > y->live_bytes;
    if (x->bytes_allocated != y->bytes_allocated)
        return x->bytes_allocated > y->bytes_allocated;
    if (ht_measured(x, HT_BY_CALLS) != ht_measured(y, HT_BY_CALLS))
        return ht_measured(x, HT_BY_CALLS) > ht_measured(y, HT_BY_CALLS);
    return a->stack < b->stack;
}

static int compare(const void *a, const void *b, void *context)
{
    ht_measure measure = *(const ht_measure *)context;
    return ht_site_outranks(a, b, measure) ? -1 : a != b;
}

void ht_sites_rank(ht_sites *sites, ht_measure measure)
{
    if (sites->count)
        qsort_r(sites->items, sites->count, sizeof *sites->items, compare, &measure);
}
