#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/tally_state.h"
#include "tools/support/sort.h"

static stack_variances variances_at(const ht_tally *tally, size_t place)
{
    return place < tally->variances.count ? tally->variances.items[place] : (stack_variances){0};
}

/* What is reported as live, where this much is held. */
static ht_amount reported(const ht_tally *tally, ht_amount kept, uint64_t bytes, uint64_t blocks,
                          const ht_variance *variance)
{
    if (!tally->live_is_kept)
        add_amount(&kept, bytes, blocks, variance);
    return kept;
}

void ht_tally_keep_live(ht_tally *tally)
{
    for (size_t i = 0; i < tally->stacks.count; i++) {
        const ht_figures *figures = &tally->stacks.items[i].figures;
        stack_variances variances = variances_at(tally, i);
        ht_amount live = {0};
        add_amount(&live, figures->live_bytes, figures->live_blocks, &variances.live);
        *HT_AT(tally->kept, i) = (kept_amounts){live, live, (float)variances.young.bytes};
    }
    for (uint32_t id = 0; id < tally->threads.count; id++) {
        thread_record *thread = ht_map_record(&tally->threads, id);
        thread->kept = (ht_amount){0};
        add_amount(&thread->kept, thread->own.totals.live_bytes, thread->own.totals.live_blocks,
                   &thread->own.live);
    }
    tally->live_is_kept = true;
}

static ht_site site_of(const ht_tally *tally, size_t place)
{
    stack_record record = tally->stacks.items[place];
    ht_figures *figures = &record.figures;
    stack_variances variances = variances_at(tally, place);
    if (save_peak(tally, &record))
        variances.peak = variances.live;
    kept_amounts kept = place < tally->kept.count ? tally->kept.items[place] : (kept_amounts){0};
    ht_amount live = reported(tally, kept.live, figures->live_bytes, figures->live_blocks, &variances.live);
    ht_amount leaked =
        reported(tally, kept.leaked, figures->live_bytes, figures->live_blocks, &variances.live);
    figures->live_bytes = live.bytes;
    figures->live_blocks = live.blocks;
    figures->leaked_bytes = leaked.bytes;
    figures->leaked_blocks = leaked.blocks;
    figures->variances = (ht_variances){
        .calls = (float)variances.allocated.blocks,
        .bytes_allocated = (float)variances.allocated.bytes,
        .peak_bytes = (float)variances.peak.bytes,
        .peak_blocks = (float)variances.peak.blocks,
        .live_bytes = (float)live.bytes_variance,
        .leaked_bytes = (float)leaked.bytes_variance,
        .leaked_blocks = (float)leaked.blocks_variance,
        .young_bytes = tally->live_is_kept ? kept.young_variance : (float)variances.young.bytes,
    };
    return (ht_site){.stack = record.stack, .figures = *figures};
}

ht_sites ht_tally_stacks(const ht_tally *tally)
{
    ht_sites sites = {0};
    for (size_t i = 0; i < tally->stacks.count; i++)
        *HT_PUSH(sites) = site_of(tally, i);
    return sites;
}

ht_sites ht_tally_take_stacks(ht_tally *tally)
{
    _Static_assert(sizeof(ht_site) <= sizeof(stack_record), "each site takes the place of its record");
    ht_sites sites = {(ht_site *)tally->stacks.items, tally->stacks.count, tally->stacks.capacity};
    for (size_t i = 0; i < sites.count; i++) {
        ht_site site = site_of(tally, i);
        memcpy(&sites.items[i], &site, sizeof site);
    }
    tally->stacks.items = NULL;
    tally->stacks.count = 0;
    return sites;
}

static void add_totals(ht_totals *sum, const ht_totals *part)
{
    sum->events += part->events;
    sum->allocations += part->allocations;
    sum->reallocations += part->reallocations;
    sum->frees += part->frees;
    sum->failed += part->failed;
    sum->unknown_frees += part->unknown_frees;
    sum->missed_frees += part->missed_frees;
    sum->cross_thread_frees += part->cross_thread_frees;
    sum->bytes_allocated += part->bytes_allocated;
    sum->live_bytes += part->live_bytes;
    sum->live_blocks += part->live_blocks;
}

static void add_estimates(ht_estimates *sum, const ht_estimates *part)
{
    add_totals(&sum->totals, &part->totals);
    ht_variance_join(&sum->allocations, &part->allocations);
    ht_variance_join(&sum->reallocations, &part->reallocations);
    ht_variance_join(&sum->frees, &part->frees);
    ht_variance_join(&sum->cross_thread_frees, &part->cross_thread_frees);
    ht_variance_join(&sum->live, &part->live);
}

static int by_id(const void *a, const void *b)
{
    return ((const ht_thread_figures *)a)->id < ((const ht_thread_figures *)b)->id ? -1 : a != b;
}

static void list_threads(const ht_tally *tally, ht_summary *summary)
{
    ht_estimates whole = {.totals = summary->totals, .peak = tally->peak_variance};
    for (uint32_t id = 0; id < tally->threads.count; id++) {
        const thread_record *thread = ht_map_record(&tally->threads, id);
        ht_estimates own = thread->own;
        ht_amount live =
            reported(tally, thread->kept, own.totals.live_bytes, own.totals.live_blocks, &own.live);
        own.totals.live_bytes = live.bytes;
        own.totals.live_blocks = live.blocks;
        own.live = (ht_variance){(ht_uint128)live.bytes_variance, (ht_uint128)live.blocks_variance};
        *HT_PUSH(summary->threads) =
            (ht_thread_figures){(uint32_t)thread->id, own.totals, ht_estimates_errors(&own)};
        add_estimates(&whole, &own);
    }
    summary->totals = whole.totals;
    summary->errors = ht_estimates_errors(&whole);
    if (summary->threads.count)
        qsort(summary->threads.items, summary->threads.count, sizeof(ht_thread_figures), by_id);
}

static int by_blocks(const void *first, const void *second)
{
    const ht_handover *a = first;
    const ht_handover *b = second;
    if (a->blocks != b->blocks)
        return a->blocks > b->blocks ? -1 : 1;
    if (a->owner != b->owner)
        return a->owner < b->owner ? -1 : 1;
    return a->freed_by < b->freed_by ? -1 : a != b;
}

static void list_handovers(const ht_tally *tally, ht_summary *summary)
{
    for (uint32_t id = 0; id < tally->handovers.count; id++) {
        const handover_record *record = ht_map_record(&tally->handovers, id);
        *HT_PUSH(summary->handovers) =
            (ht_handover){(uint32_t)(record->owner_and_freer >> 32), (uint32_t)record->owner_and_freer,
                          record->blocks, record->bytes, record->variance};
    }
    if (summary->handovers.count)
        qsort(summary->handovers.items, summary->handovers.count, sizeof(ht_handover), by_blocks);
}

static void list_sizes(const ht_tally *tally, ht_summary *summary)
{
    uint64_t least = 0;
    for (unsigned i = 0; i < SIZE_CLASSES; i++) {
        uint64_t most = i + 1 < SIZE_CLASSES ? UINT64_C(1) << (i + SMALLEST_CLASS_BITS) : UINT64_MAX;
        const ht_size_class *sizes = &tally->sizes[i];
        if (sizes->calls)
            *HT_PUSH(summary->sizes) = (ht_size_class){least, most, sizes->calls, sizes->bytes_allocated};
        least = most + 1;
    }
}

ht_summary ht_tally_summary(const ht_tally *tally)
{
    ht_summary summary = {
        .totals = {.peak_bytes = tally->peak_bytes, .peak_event = tally->peak_event},
        .peak_time_ms = tally->peak_time_ms,
        .first_time_ms = tally->first_time_ms,
        .last_time_ms = tally->last_time_ms,
    };
    for (size_t i = 0; i < tally->stacks.count; i++)
        summary.temporary += tally->stacks.items[i].figures.temporary;
    list_threads(tally, &summary);
    list_handovers(tally, &summary);
    list_sizes(tally, &summary);
    return summary;
}

uint64_t ht_calls_error(const ht_totals *errors)
{
    double allocations = (double)errors->allocations, reallocations = (double)errors->reallocations;
    return ht_error_of(allocations * allocations + reallocations * reallocations);
}

void ht_summary_release(ht_summary *summary)
{
    free(summary->threads.items);
    free(summary->sizes.items);
    free(summary->handovers.items);
    *summary = (ht_summary){0};
}

uint32_t *ht_summary_rank_threads(const ht_summary *summary, ht_measure measure)
{
    double *weights = ht_alloc(summary->threads.count, sizeof *weights);
    for (size_t i = 0; i < summary->threads.count; i++) {
        const ht_totals *totals = &summary->threads.items[i].totals;
        weights[i] = (double)(measure == HT_BY_PEAK   ? totals->peak_bytes
                              : measure == HT_BY_LIVE ? totals->live_bytes
                                                      : totals->bytes_allocated);
    }
    uint32_t *order = ht_order_by_weight(weights, summary->threads.count);
    free(weights);
    return order;
}
