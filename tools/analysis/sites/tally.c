#include "tools/analysis/sites/tally.h"

#include <stdlib.h>
#include <string.h>

#include "tools/input/suppressions.h"
#include "tools/support/sort.h"

enum { SMALLEST_CLASS_BITS = 3, SIZE_CLASSES = 64 - SMALLEST_CLASS_BITS + 1 };

typedef struct {
    uint32_t stack;
    /* A new peak touches no stack. Instead each saves what it held then at its first change afterwards:
     * the peak figures are those of this event, and if a later one is the peak, they are the live ones. */
    uint64_t saved_for_peak;
    uint64_t floor; /* the least that it has held in the open span */
    ht_figures figures;
} stack_record;

typedef struct {
    uint64_t id;
    uint64_t newest_block; /* 1 + the block that its last call made, or 0 */
    ht_estimates own;      /* in an exact trace, only the totals */
    ht_amount kept;
} thread_record;

/* Beside a stack's record, in a sampled trace. In whole numbers, so that a free undoes its block exactly. */
typedef struct {
    ht_variance allocated, live, peak, young;
} stack_variances;

/* What is reported as live in place of, or beside, the blocks that are held. */
typedef struct {
    ht_amount live, leaked;
    float young_variance;
} kept_amounts;

typedef struct {
    uint64_t owner_and_freer;
    uint64_t blocks;
    uint64_t bytes;
    ht_variance variance;
} handover_record;

struct ht_tally {
    uint64_t live_bytes;
    uint64_t peak_bytes;
    uint64_t peak_event;
    uint64_t peak_time_ms;
    uint64_t first_time_ms, last_time_ms;
    thread_record *last_thread;
    HT_ARRAY(uint32_t) record_of_stack; /* 1 + its place in `stacks`; most frames start no stack */
    HT_ARRAY(stack_record) stacks;
    HT_ARRAY(uint8_t) ops;       /* of each stack's first call, by place in `stacks` */
    HT_ARRAY(kept_amounts) kept; /* by place in `stacks`; may be short */
    bool live_is_kept;
    HT_ARRAY(stack_variances) variances; /* by place in `stacks`; empty in an exact trace */
    ht_variance live_variance, peak_variance;
    uint64_t young_after;
    ht_floors floors;
    uint64_t allocations_before_span;
    ht_map threads;
    ht_map handovers;
    ht_size_class sizes[SIZE_CLASSES];
};

ht_tally *ht_tally_create(void)
{
    ht_tally *tally = ht_alloc(1, sizeof *tally);
    tally->threads = ht_map_of(sizeof(thread_record));
    tally->handovers = ht_map_of(sizeof(handover_record));
    return tally;
}

void ht_tally_destroy(ht_tally *tally)
{
    free(tally->record_of_stack.items);
    free(tally->stacks.items);
    free(tally->ops.items);
    free(tally->kept.items);
    free(tally->variances.items);
    ht_floors_release(&tally->floors);
    ht_map_clear(&tally->threads);
    ht_map_clear(&tally->handovers);
    free(tally);
}

/* Good until the next call. Calls come in runs by one thread, so most need no look-up. */
HT_INLINE thread_record *thread_of(ht_tally *tally, uint32_t id)
{
    if (HT_UNLIKELY(!tally->last_thread || tally->last_thread->id != id))
        tally->last_thread = ht_map_at(&tally->threads, id);
    return tally->last_thread;
}

HT_INLINE bool save_peak(const ht_tally *tally, stack_record *record)
{
    if (record->saved_for_peak == tally->peak_event)
        return false;
    record->saved_for_peak = tally->peak_event;
    record->figures.peak_bytes = record->figures.live_bytes;
    record->figures.peak_blocks = record->figures.live_blocks;
    return true;
}

static stack_variances *variances_of(ht_tally *tally, const stack_record *record)
{
    return HT_AT(tally->variances, (size_t)(record - tally->stacks.items));
}

HT_INLINE stack_record *record_to_change(ht_tally *tally, uint32_t stack, ht_op op, bool sampled)
{
    uint32_t *place = HT_AT(tally->record_of_stack, stack);
    if (HT_UNLIKELY(!*place)) {
        *HT_PUSH(tally->stacks) = (stack_record){.stack = stack};
        *HT_PUSH(tally->ops) = (uint8_t)op;
        *place = (uint32_t)tally->stacks.count;
    }
    stack_record *record = &tally->stacks.items[*place - 1];
    if (save_peak(tally, record) && sampled) {
        stack_variances *variances = variances_of(tally, record);
        variances->peak = variances->live;
    }
    return record;
}

/* `change` adds the block to a variance, or removes it. */
static void change_live_variances(ht_tally *tally, const stack_record *record, thread_record *owner,
                                  const ht_weight *weight,
                                  void (*change)(ht_variance *sum, const ht_weight *weight))
{
    stack_variances *variances = variances_of(tally, record);
    change(&variances->live, weight);
    if (weight->event > tally->young_after)
        change(&variances->young, weight);
    change(&owner->own.live, weight);
    change(&tally->live_variance, weight);
}

HT_INLINE void drop_old_block(ht_tally *tally, const ht_step *step)
{
    const ht_event *event = step->event;
    const ht_block *block = &event->before;
    uint64_t blocks = ht_step_blocks_dropped(step);
    thread_record *owner = thread_of(tally, block->thread);
    stack_record *record = record_to_change(tally, block->stack, HT_MALLOC, step->weights);
    ht_figures *figures = &record->figures;
    if (step->weights)
        change_live_variances(tally, record, owner, &step->weights->dropped, ht_variance_remove);
    else
        figures->temporary += event->effect == HT_FREED && !event->implied &&
                              block->thread == event->call.thread && owner->newest_block == event->block + 1;
    figures->live_bytes -= block->size;
    figures->live_blocks -= blocks;
    /* A block that is resized in place of itself is never away. */
    bool comes_back = event->effect == HT_RESIZED && event->call.stack == block->stack;
    record->floor = ht_min(record->floor, figures->live_bytes + (comes_back ? event->call.size : 0));
    owner->own.totals.live_bytes -= block->size;
    owner->own.totals.live_blocks -= blocks;
    tally->live_bytes -= block->size;
}

HT_INLINE unsigned size_class_of(uint64_t size)
{
    return size <= 1U << SMALLEST_CLASS_BITS ? 0
                                             : 64 - SMALLEST_CLASS_BITS - (unsigned)__builtin_clzll(size - 1);
}

HT_INLINE void add_new_block(ht_tally *tally, const ht_step *step, thread_record *thread)
{
    const ht_event *event = step->event;
    const ht_weight *weight = step->weights ? &step->weights->made : NULL;
    uint64_t size = event->call.size, blocks = ht_step_blocks_made(step);
    if (HT_UNLIKELY(!tally->stacks.count))
        tally->first_time_ms = event->call.time_ms;
    uint64_t resized = ht_step_resizes(step) ? blocks : 0;
    stack_record *record = record_to_change(tally, event->call.stack, event->call.op, weight);
    if (weight) {
        ht_variance_add(&variances_of(tally, record)->allocated, weight);
        ht_variance_add(resized ? &thread->own.reallocations : &thread->own.allocations, weight);
        change_live_variances(tally, record, thread, weight, ht_variance_add);
    }
    ht_figures *figures = &record->figures;
    figures->allocations += blocks - resized;
    figures->reallocations += resized;
    figures->bytes_allocated += size;
    figures->live_bytes += size;
    figures->live_blocks += blocks;

    ht_size_class *sizes = &tally->sizes[size_class_of(weight ? weight->size : size)];
    sizes->calls += blocks;
    sizes->bytes_allocated += size;

    ht_totals *totals = &thread->own.totals;
    thread->newest_block = event->block + 1;
    totals->allocations += blocks - resized;
    totals->reallocations += resized;
    totals->unknown_frees += event->call.old_address && !resized;
    totals->bytes_allocated += size;
    totals->live_bytes += size;
    totals->live_blocks += blocks;
    if (totals->live_bytes > totals->peak_bytes) {
        totals->peak_bytes = totals->live_bytes;
        totals->peak_event = event->number;
        if (weight)
            thread->own.peak = thread->own.live;
    }
    tally->live_bytes += size;
    if (tally->live_bytes > tally->peak_bytes) {
        tally->peak_bytes = tally->live_bytes;
        tally->peak_event = event->number;
        tally->peak_time_ms = event->call.time_ms;
        if (weight)
            tally->peak_variance = tally->live_variance;
    }
}

static void add_handover(ht_tally *tally, const ht_event *event, const ht_weights *weights,
                         thread_record *thread)
{
    handover_record *record =
        ht_map_at(&tally->handovers, (uint64_t)event->before.thread << 32 | event->call.thread);
    uint64_t blocks = weights ? weights->dropped.blocks : 1;
    record->blocks += blocks;
    record->bytes += event->before.size;
    thread->own.totals.cross_thread_frees += blocks;
    if (weights) {
        ht_variance_add(&record->variance, &weights->dropped);
        ht_variance_add(&thread->own.cross_thread_frees, &weights->dropped);
    }
}

HT_INLINE void add_free(ht_tally *tally, const ht_step *step, thread_record *thread)
{
    if (step->weights && ht_step_resizes(step))
        return;
    thread->own.totals.frees += ht_step_blocks_dropped(step);
    if (step->weights)
        ht_variance_add(&thread->own.frees, &step->weights->dropped);
    if (step->event->before.thread != step->event->call.thread)
        add_handover(tally, step->event, step->weights, thread);
}

static void add_amount(ht_amount *sum, uint64_t bytes, uint64_t blocks, const ht_variance *variance)
{
    ht_amount_add(sum, bytes, blocks);
    sum->bytes_variance += (double)variance->bytes;
    sum->blocks_variance += (double)variance->blocks;
}

static void keep_left_block(ht_tally *tally, const ht_step *step)
{
    const ht_block *block = &step->event->before;
    uint64_t blocks = ht_step_blocks_dropped(step);
    ht_variance variance = {0};
    if (step->weights)
        ht_variance_add(&variance, &step->weights->dropped);
    kept_amounts *kept = HT_AT(tally->kept, tally->record_of_stack.items[block->stack] - 1);
    add_amount(&kept->live, block->size, blocks, &variance);
    add_amount(&thread_of(tally, block->thread)->kept, block->size, blocks, &variance);
    if (step->kind == HT_STEP_LEFT_AT_EXIT)
        add_amount(&kept->leaked, block->size, blocks, &variance);
}

static HT_COLD void pass_over(ht_tally *tally, const ht_step *step)
{
    if (step->kind != HT_STEP_CALL && step->ends_chosen && !tally->live_is_kept)
        keep_left_block(tally, step);
    /* Whatever the thread frees next is no longer temporary. */
    if (step->kind == HT_STEP_CALL && !step->event->implied &&
        ht_map_find(&tally->threads, step->event->call.thread) != HT_NO_ID)
        thread_of(tally, step->event->call.thread)->newest_block = 0;
}

static HT_COLD void close_spans(ht_tally *tally, uint64_t now, const ht_step *step)
{
    ht_floors *floors = &tally->floors;
    if (!floors->span_end && step->chosen)
        ht_floors_start(floors, now);
    while (floors->span_end && floors->span_end < UINT64_MAX && now >= floors->span_end &&
           step->kind == HT_STEP_CALL) {
        uint64_t allocations = 0;
        for (size_t place = 0; place < tally->stacks.count; place++) {
            stack_record *record = &tally->stacks.items[place];
            ht_floors_set(floors, place, record->floor);
            record->floor = record->figures.live_bytes;
            allocations += record->figures.allocations + record->figures.reallocations;
        }
        ht_floors_move_on(floors, allocations - tally->allocations_before_span);
        tally->allocations_before_span = allocations;
    }
}

/* `given` is `step` as the driver has it. The other is a copy that the compiler can see through. */
HT_INLINE void count(ht_tally *tally, const ht_step *step, const ht_step *given)
{
    const ht_event *event = step->event;
    uint64_t now = tally->floors.by_calls ? event->number : event->call.time_ms;
    if (HT_UNLIKELY(now >= tally->floors.span_end))
        close_spans(tally, now, given);
    if ((event->effect == HT_FREED || event->effect == HT_RESIZED) && given->ends_chosen)
        drop_old_block(tally, step);
    if (HT_UNLIKELY(!given->chosen)) {
        pass_over(tally, given);
        return;
    }
    thread_record *thread = thread_of(tally, event->call.thread);
    ht_totals *totals = &thread->own.totals;
    if (HT_UNLIKELY(event->implied)) {
        totals->missed_frees++;
        return;
    }
    tally->last_time_ms = event->call.time_ms;
    totals->events++;
    thread->newest_block = 0;
    if (event->effect == HT_FREED) {
        add_free(tally, step, thread);
    } else if (event->effect == HT_ALLOCATED || event->effect == HT_RESIZED) {
        add_new_block(tally, step, thread);
    } else {
        totals->failed += event->effect == HT_FAILED ? ht_step_blocks_made(step) : 0;
        totals->unknown_frees += event->effect == HT_UNKNOWN_FREE;
    }
}

static __attribute__((noinline)) void count_weighed_step(ht_tally *tally, const ht_step *step)
{
    count(tally, step, step);
}

static void count_step(void *self, const ht_step *step)
{
    if (HT_UNLIKELY(step->weights))
        count_weighed_step(self, step);
    else
        count(self, &(ht_step){.event = step->event}, step);
}

ht_observer ht_tally_observer(ht_tally *tally)
{
    return (ht_observer){.on_step = count_step, .self = tally};
}

ht_op ht_tally_op(const ht_tally *tally, uint32_t stack)
{
    uint32_t place = stack < tally->record_of_stack.count ? tally->record_of_stack.items[stack] : 0;
    return place ? (ht_op)tally->ops.items[place - 1] : HT_MALLOC;
}

const ht_floors *ht_tally_floors(const ht_tally *tally)
{
    return &tally->floors;
}

void ht_tally_keep_floors_by_calls(ht_tally *tally)
{
    tally->floors.by_calls = true;
}

void ht_tally_tell_young(ht_tally *tally, uint64_t event)
{
    tally->young_after = event;
}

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
