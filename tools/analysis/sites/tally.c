#include "tools/analysis/sites/tally.h"

#include <stdlib.h>

#include "tools/analysis/sites/tally_state.h"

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
