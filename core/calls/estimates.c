#include "core/calls/estimates.h"

/* Fractions have 64 bits after the point. */
static const ht_uint128 ONE = (ht_uint128)1 << 64;

/* exp(-size / sample_bytes): the series for one byte, raised to the size. */
static ht_uint128 chance_of_passing(uint64_t size, uint64_t sample_bytes)
{
    ht_uint128 power = ONE, chance = ONE, term = ONE;
    for (uint64_t order = 1; (term /= (ht_uint128)sample_bytes * order); order++)
        power = order % 2 ? power - term : power + term;
    for (; size; size >>= 1, power = power * power >> 64)
        if (size & 1)
            chance = chance * power >> 64;
    return chance;
}

/* Multiples of the golden ratio spread evenly, so the event's number decides fairly how to round. */
ht_weight ht_weigh(uint64_t size, uint64_t sample_bytes, uint64_t event)
{
    if (!sample_bytes || !size)
        return (ht_weight){size, size, 1, event};
    ht_uint128 chance = ONE - chance_of_passing(size, ht_min(sample_bytes, HT_SAMPLE_BYTES_MAX));
    chance += !chance; /* it is at least 2^-40, which the analyser cannot see */
    ht_uint128 rounding = chance * (event * HT_GOLDEN) >> 64;
    return (ht_weight){size, (uint64_t)((size * ONE + rounding) / chance),
                       (uint64_t)((ONE + rounding) / chance), event};
}

uint64_t ht_standard_error(ht_uint128 variance)
{
    uint64_t root = 0;
    for (uint64_t bit = UINT64_C(1) << 63; variance && bit; bit >>= 1)
        if ((ht_uint128)(root | bit) * (root | bit) <= variance)
            root |= bit;
    return root + (variance - (ht_uint128)root * root > root && root < UINT64_MAX);
}

static void drop(ht_estimates *estimates, const ht_event *event, const ht_weight *weight)
{
    ht_totals *totals = &estimates->totals;
    totals->live_bytes -= weight->bytes;
    totals->live_blocks -= weight->blocks;
    ht_variance_remove(&estimates->live, weight);
    if (event->implied) {
        totals->missed_frees++;
    } else if (event->effect == HT_FREED && !ht_sampled_event_resizes(event)) {
        totals->frees += weight->blocks;
        ht_variance_add(&estimates->frees, weight);
        if (event->before.thread != event->call.thread) {
            totals->cross_thread_frees += weight->blocks;
            ht_variance_add(&estimates->cross_thread_frees, weight);
        }
    }
}

static void make(ht_estimates *estimates, const ht_event *event, const ht_weight *weight)
{
    ht_totals *totals = &estimates->totals;
    if (ht_sampled_event_resizes(event)) {
        totals->reallocations += weight->blocks;
        ht_variance_add(&estimates->reallocations, weight);
    } else {
        totals->allocations += weight->blocks;
        ht_variance_add(&estimates->allocations, weight);
    }
    totals->bytes_allocated += weight->bytes;
    totals->live_bytes += weight->bytes;
    totals->live_blocks += weight->blocks;
    ht_variance_add(&estimates->live, weight);
    if (totals->live_bytes > totals->peak_bytes) {
        totals->peak_bytes = totals->live_bytes;
        totals->peak_event = event->number;
        estimates->peak = estimates->live;
    }
}

void ht_estimates_add(ht_estimates *estimates, const ht_event *event, const ht_weights *weights)
{
    estimates->totals.events += !event->implied;
    if (weights->dropped.blocks)
        drop(estimates, event, &weights->dropped);
    if (event->effect == HT_FAILED)
        estimates->totals.failed += weights->made.blocks;
    else if (weights->made.blocks)
        make(estimates, event, &weights->made);
}

ht_totals ht_estimates_errors(const ht_estimates *estimates)
{
    return (ht_totals){
        .allocations = ht_standard_error(estimates->allocations.blocks),
        .reallocations = ht_standard_error(estimates->reallocations.blocks),
        .frees = ht_standard_error(estimates->frees.blocks),
        .cross_thread_frees = ht_standard_error(estimates->cross_thread_frees.blocks),
        .bytes_allocated = ht_standard_error(estimates->allocations.bytes + estimates->reallocations.bytes),
        .peak_bytes = ht_standard_error(estimates->peak.bytes),
        .live_bytes = ht_standard_error(estimates->live.bytes),
        .live_blocks = ht_standard_error(estimates->live.blocks),
    };
}

void ht_estimator_clear(ht_estimator *estimator)
{
    ht_region_release(&estimator->live);
    *estimator = (ht_estimator){0};
}

ht_ledger_status ht_estimator_weigh(ht_estimator *estimator, const ht_event *event, uint64_t sample_bytes)
{
    bool makes = event->effect == HT_ALLOCATED || event->effect == HT_RESIZED;
    if (makes && !ht_region_reserve(&estimator->live, ((size_t)event->block + 1) * sizeof(ht_weight)))
        return HT_LEDGER_NO_MEMORY;
    ht_weight *live = estimator->live.base;
    ht_weights *weights = &estimator->last;
    *weights = (ht_weights){0};
    if (event->effect == HT_FREED || event->effect == HT_RESIZED)
        weights->dropped = live[event->block];
    if (makes || event->effect == HT_FAILED)
        weights->made = ht_weigh(event->call.size, sample_bytes, event->number);
    if (makes && weights->made.bytes > UINT64_MAX - estimator->estimates.totals.bytes_allocated)
        return HT_LEDGER_OVERFLOW;
    if (makes)
        live[event->block] = weights->made;
    ht_estimates_add(&estimator->estimates, event, weights);
    return HT_LEDGER_DONE;
}
