#include "core/calls/estimates.h"

typedef struct {
    uint64_t source_and_id;
    ht_weight weight;
} block_record;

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
static ht_weight weigh(uint64_t size, uint64_t sample_bytes, uint64_t number)
{
    if (!sample_bytes || !size)
        return (ht_weight){size, size, 1};
    ht_uint128 chance = ONE - chance_of_passing(size, ht_min(sample_bytes, HT_SAMPLE_BYTES_MAX));
    ht_uint128 rounding = chance * (number * HT_GOLDEN) >> 64;
    return (ht_weight){size, (uint64_t)((size * ONE + rounding) / chance),
                       (uint64_t)((ONE + rounding) / chance)};
}

uint64_t ht_standard_error(ht_uint128 variance)
{
    uint64_t root = 0;
    for (uint64_t bit = UINT64_C(1) << 63; variance && bit; bit >>= 1)
        if ((ht_uint128)(root | bit) * (root | bit) <= variance)
            root |= bit;
    return root + (variance - (ht_uint128)root * root > root && root < UINT64_MAX);
}

ht_scales ht_scales_empty(void)
{
    return (ht_scales){ht_map_of(sizeof(block_record))};
}

void ht_scales_clear(ht_scales *scales)
{
    ht_map_clear(&scales->blocks);
}

bool ht_scales_weigh(ht_scales *scales, const ht_event *event, uint32_t source, uint64_t sample_bytes,
                     ht_weights *weights)
{
    *weights = (ht_weights){0};
    uint64_t key = (uint64_t)source << 32 | event->block;
    uint32_t id = ht_map_remove(&scales->blocks, key);
    if (id != HT_NO_ID)
        weights->dropped = ((const block_record *)ht_map_record(&scales->blocks, id))->weight;
    if (event->effect == HT_FREED || event->effect == HT_UNKNOWN_FREE)
        return true;
    weights->made = weigh(event->call.size, sample_bytes, event->number);
    if (event->effect == HT_FAILED)
        return true;
    if ((id = ht_map_add(&scales->blocks, key)) != HT_NO_ID)
        ((block_record *)ht_map_record(&scales->blocks, id))->weight = weights->made;
    return id != HT_NO_ID;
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
        totals->cross_thread_frees += event->before.thread == event->call.thread ? 0 : weight->blocks;
    }
}

static void make(ht_estimates *estimates, const ht_event *event, const ht_weight *weight)
{
    ht_totals *totals = &estimates->totals;
    if (ht_sampled_event_resizes(event)) {
        totals->reallocations += weight->blocks;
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
