#include "tools/analysis/sites/tally.h"

#include "tools/support/sort.h"

#include <stdlib.h>

enum { SMALLEST_CLASS_BITS = 3, SIZE_CLASSES = 64 - SMALLEST_CLASS_BITS + 1 };
enum { FIRST_COUNTED = HT_PEAK_BYTES, COUNTED = HT_CALLS - FIRST_COUNTED };
#define COUNTED_AS(array, measure) (array)[(measure)-FIRST_COUNTED]

/* There may be a million of these, so what an event seldom needs lies in arrays beside them. */
typedef struct {
    uint64_t values[COUNTED];
    uint64_t least_held; /* in the open span */
    /* A new peak touches no stack. Instead each saves what it held then at its first change afterwards: the
     * peak figures are those of the peak with this serial number, and if there is a later one, they are the
     * live ones. */
    uint32_t saved_for_peak;
    uint32_t stack;
} stack_record;

/* A stack's flags are the ht_op of its first call, and this. */
enum { SET_APART = 0x80 };

typedef struct {
    double of[COUNTED];
} stack_variances;

typedef struct {
    ht_thread_figures own;
    uint64_t newest_block; /* 1 + the block that its last call made, or 0 */
    ht_amount kept;
} thread_record;

struct ht_tally {
    ht_figure live, peak;
    uint32_t peak_serial;
    ht_summary summary; /* only its events and times */
    thread_record *last_thread;
    HT_ARRAY(uint32_t) place_of_stack; /* plus 1; most frames start no stack */
    /* These go by place. The last two may be short, and an exact trace has no variances. */
    HT_ARRAY(stack_record) records;
    HT_ARRAY(uint8_t) flags;
    HT_ARRAY(stack_variances) variances;
    HT_ARRAY(ht_figure) added[HT_MEASURE_COUNT];

    bool live_is_kept;
    uint64_t young_after;
    const ht_catalog *clock;
    ht_low_water low_water;
    ht_last_fall last_fall;
    uint64_t steps, start_up_end_ms, calls_before_span, unchosen_frees;
    ht_map threads, handovers, failures;
    ht_size_class sizes[SIZE_CLASSES];
};

ht_tally *ht_tally_create(const ht_catalog *clock)
{
    ht_tally *tally = ht_alloc(1, sizeof *tally);
    tally->threads = ht_map_of(sizeof(thread_record));
    tally->handovers = ht_map_of(sizeof(ht_handover));
    tally->failures = ht_map_of(sizeof(ht_failed_site));
    tally->clock = clock;
    tally->low_water.by_calls = !clock;
    tally->young_after = HT_LAST_EVENT;
    return tally;
}

void ht_tally_destroy(ht_tally *tally)
{
    if (!tally)
        return;
    free(tally->place_of_stack.items);
    free(tally->records.items);
    free(tally->flags.items);
    free(tally->variances.items);
    for (ht_measure measure = 0; measure < HT_MEASURE_COUNT; measure++)
        free(tally->added[measure].items);
    ht_low_water_release(&tally->low_water);
    ht_map_clear(&tally->threads);
    ht_map_clear(&tally->handovers);
    ht_map_clear(&tally->failures);
    free(tally);
}

/* Good until the next call. Calls come in runs by one thread, so most need no look-up. */
HT_INLINE thread_record *thread_of(ht_tally *tally, uint32_t id)
{
    if (HT_UNLIKELY(!tally->last_thread || tally->last_thread->own.id != id))
        tally->last_thread = ht_map_at(&tally->threads, id);
    return tally->last_thread;
}

HT_INLINE uint32_t place_of(ht_tally *tally, uint32_t stack, ht_op op)
{
    uint32_t *known = HT_AT(tally->place_of_stack, stack);
    if (HT_UNLIKELY(!*known)) {
        HT_PUSH(tally->records)->stack = stack;
        *HT_PUSH(tally->flags) = (uint8_t)op;
        *known = (uint32_t)tally->records.count;
    }
    return *known - 1;
}

/* Where a block counts. `variances` is NULL in an exact trace, and the compiler then leaves them all out. */
typedef struct {
    uint32_t place;
    stack_record *record;
    stack_variances *variances;
    thread_record *thread;
} owners;

HT_INLINE owners owners_of(ht_tally *tally, uint32_t stack, ht_op op, thread_record *thread, bool sampled)
{
    uint32_t place = place_of(tally, stack, op);
    owners own = {place, &tally->records.items[place], sampled ? HT_AT(tally->variances, place) : NULL,
                  thread};
    if (own.record->saved_for_peak != tally->peak_serial) {
        own.record->saved_for_peak = tally->peak_serial;
        for (size_t blocks = 0; blocks < 2; blocks++) {
            COUNTED_AS(own.record->values, HT_PEAK_BYTES + blocks) =
                COUNTED_AS(own.record->values, HT_LIVE_BYTES + blocks);
            if (sampled)
                COUNTED_AS(own.variances->of, HT_PEAK_BYTES + blocks) =
                    COUNTED_AS(own.variances->of, HT_LIVE_BYTES + blocks);
        }
    }
    return own;
}

HT_INLINE void add_to(ht_figure *sum, ht_figure part, bool sampled)
{
    sum->value += part.value;
    if (sampled)
        sum->variance += part.variance;
}

HT_INLINE void count(owners own, ht_measure measure, ht_figure figure, bool sampled)
{
    COUNTED_AS(own.record->values, measure) += figure.value;
    if (sampled)
        COUNTED_AS(own.variances->of, measure) += figure.variance;
    add_to(&own.thread->own.figures.of[measure], figure, sampled);
}

static void add_at(ht_tally *tally, uint32_t place, ht_measure measure, ht_figure figure)
{
    if (figure.value)
        ht_figure_add(HT_AT(tally->added[measure], place), figure);
}

/* `weight` is NULL in an exact trace. */
HT_INLINE void count_live(ht_tally *tally, owners own, ht_amount change, const ht_weight *weight)
{
    count(own, HT_LIVE_BYTES, change.bytes, weight);
    count(own, HT_LIVE_BLOCKS, change.blocks, weight);
    add_to(&tally->live, change.bytes, weight);
    if (weight && weight->event > tally->young_after && !tally->live_is_kept)
        add_at(tally, own.place, HT_YOUNG_BYTES, change.bytes);
}

HT_INLINE void drop_old_block(ht_tally *tally, const ht_event *event, const ht_weight *weight)
{
    const ht_block *block = &event->before;
    ht_amount dropped = ht_amount_of(block->size, weight);
    owners own = owners_of(tally, block->stack, HT_MALLOC, thread_of(tally, block->thread), weight);
    if (!weight)
        count(own, HT_TEMPORARY, ht_exact(ht_frees_newest_block(event, own.thread->newest_block)), false);
    count_live(tally, own, (ht_amount){ht_negated(dropped.bytes), ht_negated(dropped.blocks)}, weight);
    /* A block that is resized in place of itself is never away. */
    bool comes_back = event->effect == HT_RESIZED && event->call.stack == block->stack;
    uint64_t held = COUNTED_AS(own.record->values, HT_LIVE_BYTES) + (comes_back ? event->call.size : 0);
    own.record->least_held = ht_min(own.record->least_held, held);
}

HT_INLINE unsigned size_class_of(uint64_t size)
{
    return size <= 1U << SMALLEST_CLASS_BITS ? 0 : ht_log2(size - 1) + 1 - SMALLEST_CLASS_BITS;
}

HT_INLINE void add_new_block(ht_tally *tally, const ht_step *step, thread_record *thread)
{
    const ht_event *event = step->event;
    const ht_weight *weight = step->weights ? &step->weights->made : NULL;
    ht_amount made = ht_step_made(step);
    ht_figure *figures = thread->own.figures.of;
    if (HT_UNLIKELY(!tally->records.count))
        tally->summary.first_time_ms = event->call.time_ms;
    owners own = owners_of(tally, event->call.stack, event->call.op, thread, weight);
    count(own, ht_step_resizes(step) ? HT_REALLOCATIONS : HT_ALLOCATIONS, made.blocks, weight);
    count(own, HT_BYTES_ALLOCATED, made.bytes, weight);
    count_live(tally, own, made, weight);
    figures[HT_UNKNOWN_FREES].value += event->call.old_address && !ht_step_resizes(step);
    thread->newest_block = event->block + 1;

    ht_size_class *sizes = &tally->sizes[size_class_of(ht_step_requested(step))];
    sizes->calls += made.blocks.value;
    sizes->bytes_allocated += made.bytes.value;
    if (figures[HT_LIVE_BYTES].value > figures[HT_PEAK_BYTES].value) {
        figures[HT_PEAK_BYTES] = figures[HT_LIVE_BYTES];
        thread->own.peak_event = event->number;
    }
    if (tally->live.value > tally->peak.value) {
        tally->peak = tally->live;
        tally->peak_serial++;
        tally->summary.peak_event = event->number;
        tally->summary.peak_time_ms = event->call.time_ms;
    }
}

static void add_handover(ht_tally *tally, const ht_event *event, ht_amount freed, thread_record *thread)
{
    ht_handover *handover =
        ht_map_at(&tally->handovers, (uint64_t)event->before.thread << 32 | event->call.thread);
    handover->owner = event->before.thread;
    handover->freed_by = event->call.thread;
    ht_amount_add(&handover->amount, freed);
    ht_figure_add(&thread->own.figures.of[HT_CROSS_THREAD_FREES], freed.blocks);
}

static HT_COLD void add_failure(ht_tally *tally, const ht_step *step, thread_record *thread)
{
    const ht_event *event = step->event;
    ht_failed_site *site = ht_map_at(&tally->failures, event->call.stack);
    uint64_t calls = ht_step_made(step).blocks.value;
    *site = (ht_failed_site){site->stack, site->calls + calls, site->calls ? site->event : event->number,
                             ht_max(site->size, ht_step_requested(step)), event->call.op};
    thread->own.figures.of[HT_FAILED_CALLS].value += calls;
}

static void keep_blocks(ht_tally *tally, uint32_t place, ht_amount amount, bool leaked)
{
    add_at(tally, place, HT_LIVE_BYTES, amount.bytes);
    add_at(tally, place, HT_LIVE_BLOCKS, amount.blocks);
    add_at(tally, place, HT_LEAKED_BYTES, leaked ? amount.bytes : ht_exact(0));
    add_at(tally, place, HT_LEAKED_BLOCKS, leaked ? amount.blocks : ht_exact(0));
}

static HT_COLD void pass_over(ht_tally *tally, const ht_step *step)
{
    const ht_event *event = step->event;
    if (step->kind != HT_STEP_CALL && step->ends_chosen && !tally->live_is_kept) {
        keep_blocks(tally, place_of(tally, event->before.stack, HT_MALLOC), ht_step_dropped(step),
                    step->kind == HT_STEP_LEFT_AT_EXIT);
        ht_amount_add(&thread_of(tally, event->before.thread)->kept, ht_step_dropped(step));
    }
    /* Whatever the thread frees next is no longer temporary. */
    if (step->kind == HT_STEP_CALL && !event->implied &&
        ht_map_find(&tally->threads, event->call.thread) != HT_NO_ID)
        thread_of(tally, event->call.thread)->newest_block = 0;
}

static HT_COLD void close_spans(ht_tally *tally, uint64_t now, const ht_step *step)
{
    ht_low_water *marks = &tally->low_water;
    if (!marks->span_end && step->chosen) {
        if (!marks->by_calls && !tally->clock->has_times) {
            marks->by_calls = true;
            now = tally->steps = 1;
        }
        ht_low_water_start(marks, now);
    }
    while (marks->span_end && marks->span_end < UINT64_MAX && now >= marks->span_end &&
           step->kind == HT_STEP_CALL) {
        for (size_t place = 0; place < tally->records.count; place++) {
            stack_record *record = &tally->records.items[place];
            ht_low_water_set(marks, place, record->least_held);
            record->least_held = COUNTED_AS(record->values, HT_LIVE_BYTES);
        }
        ht_activity activity = {-tally->calls_before_span, 0, tally->unchosen_frees, tally->records.count, 0};
        for (uint32_t id = 0; id < tally->threads.count; id++) {
            const ht_figure *of = ((const thread_record *)ht_map_record(&tally->threads, id))->own.figures.of;
            activity.calls += of[HT_ALLOCATIONS].value + of[HT_REALLOCATIONS].value;
            activity.events += of[HT_EVENTS].value;
            activity.live_blocks += of[HT_LIVE_BLOCKS].value;
            activity.older_frees += of[HT_UNKNOWN_FREES].value;
        }
        ht_low_water_move_on(marks, activity);
        tally->calls_before_span += activity.calls;
    }
}

/* The weights come by themselves, so that the compiler can make a copy of this for exact traces. */
HT_INLINE void count_step(ht_tally *tally, const ht_step *given, const ht_weights *weights)
{
    const ht_event *event = given->event;
    const ht_step step = {.event = event, .weights = weights};
    uint64_t now = tally->low_water.by_calls
                       ? tally->steps += !event->implied && event->call.time_ms >= tally->start_up_end_ms
                       : event->call.time_ms;
    if (HT_UNLIKELY(now >= tally->low_water.span_end))
        close_spans(tally, now, given);
    if (event->effect == HT_FREED || event->effect == HT_RESIZED) {
        if (HT_LIKELY(given->ends_chosen))
            drop_old_block(tally, event, weights ? &weights->dropped : NULL);
        else if (given->chosen)
            tally->unchosen_frees += ht_step_dropped(&step).blocks.value;
    }
    if (HT_UNLIKELY(!given->chosen)) {
        pass_over(tally, given);
        return;
    }
    thread_record *thread = thread_of(tally, event->call.thread);
    ht_figure *figures = thread->own.figures.of;
    if (HT_UNLIKELY(event->implied)) {
        figures[HT_MISSED_FREES].value++;
        return;
    }
    tally->summary.last_time_ms = event->call.time_ms;
    figures[HT_EVENTS].value++;
    thread->newest_block = 0;
    if (event->effect == HT_ALLOCATED || event->effect == HT_RESIZED) {
        add_new_block(tally, &step, thread);
    } else if (event->effect == HT_FREED && !(weights && ht_step_resizes(&step))) {
        add_to(&figures[HT_FREES], ht_step_dropped(&step).blocks, weights);
        if (event->before.thread != event->call.thread)
            add_handover(tally, event, ht_step_dropped(&step), thread);
    } else if (event->effect == HT_FAILED) {
        add_failure(tally, given, thread);
    } else {
        figures[HT_UNKNOWN_FREES].value += event->effect == HT_UNKNOWN_FREE;
    }
    ht_last_fall_follow(&tally->last_fall, event->number, now, tally->live.value,
                        event->effect == HT_FAILED ? 0 : event->call.size);
}

static __attribute__((noinline)) void count_sampled_step(ht_tally *tally, const ht_step *step)
{
    count_step(tally, step, step->weights);
}

void ht_tally_step(void *tally, const ht_step *step)
{
    if (HT_UNLIKELY(step->weights))
        count_sampled_step(tally, step);
    else
        count_step(tally, step, NULL);
}

static ht_figure counted(const ht_tally *tally, uint32_t place, ht_measure measure)
{
    return (ht_figure){COUNTED_AS(tally->records.items[place].values, measure),
                       place < tally->variances.count ? COUNTED_AS(tally->variances.items[place].of, measure)
                                                      : 0};
}

ht_figure ht_tally_figure(const ht_tally *tally, uint32_t place, ht_measure measure)
{
    ht_figure figure = place < tally->added[measure].count ? tally->added[measure].items[place] : ht_exact(0);
    if (measure >= HT_LEAKED_BYTES && measure <= HT_YOUNG_BYTES && tally->flags.items[place] & SET_APART)
        return ht_exact(0);
    if (measure == HT_CALLS) {
        ht_figure_add(&figure, counted(tally, place, HT_ALLOCATIONS));
        measure = HT_REALLOCATIONS;
    } else if (measure == HT_LEAKED_BYTES || measure == HT_LEAKED_BLOCKS) {
        measure = measure == HT_LEAKED_BYTES ? HT_LIVE_BYTES : HT_LIVE_BLOCKS;
    }
    if (measure < HT_PEAK_BYTES || measure >= HT_CALLS ||
        (tally->live_is_kept && (measure == HT_LIVE_BYTES || measure == HT_LIVE_BLOCKS)))
        return figure;
    if (measure <= HT_PEAK_BLOCKS && tally->records.items[place].saved_for_peak != tally->peak_serial)
        measure = measure == HT_PEAK_BYTES ? HT_LIVE_BYTES : HT_LIVE_BLOCKS;
    ht_figure_add(&figure, counted(tally, place, measure));
    return figure;
}

void ht_tally_keep_live(ht_tally *tally)
{
    tally->added[HT_LIVE_BYTES].count = tally->added[HT_LIVE_BLOCKS].count = 0;
    tally->added[HT_LEAKED_BYTES].count = tally->added[HT_LEAKED_BLOCKS].count = 0;
    for (uint32_t place = 0; place < tally->records.count; place++)
        keep_blocks(tally, place,
                    (ht_amount){counted(tally, place, HT_LIVE_BYTES), counted(tally, place, HT_LIVE_BLOCKS)},
                    true);
    for (uint32_t id = 0; id < tally->threads.count; id++) {
        thread_record *thread = ht_map_record(&tally->threads, id);
        thread->kept =
            (ht_amount){thread->own.figures.of[HT_LIVE_BYTES], thread->own.figures.of[HT_LIVE_BLOCKS]};
    }
    tally->live_is_kept = true;
}

void ht_tally_tell_young(ht_tally *tally, uint64_t event)
{
    tally->young_after = event;
}

void ht_tally_skip_start_up(ht_tally *tally, uint64_t end_ms)
{
    tally->start_up_end_ms = end_ms;
}

const ht_last_fall *ht_tally_last_fall(const ht_tally *tally)
{
    return &tally->last_fall;
}

uint64_t ht_tally_held_bytes(const ht_tally *tally)
{
    return tally->live.value;
}

uint32_t ht_tally_stack_count(const ht_tally *tally)
{
    return (uint32_t)tally->records.count;
}

uint32_t ht_tally_stack(const ht_tally *tally, uint32_t place)
{
    return tally->records.items[place].stack;
}

void ht_tally_add(ht_tally *tally, uint32_t stack, ht_measure measure, ht_figure figure)
{
    add_at(tally, place_of(tally, stack, HT_MALLOC), measure, figure);
}

void ht_tally_set_apart(ht_tally *tally, uint32_t place)
{
    tally->flags.items[place] |= SET_APART;
}

bool ht_tally_has(const ht_tally *tally, uint32_t stack)
{
    return stack < tally->place_of_stack.count && tally->place_of_stack.items[stack];
}

ht_op ht_tally_op(const ht_tally *tally, uint32_t stack)
{
    return ht_tally_has(tally, stack)
               ? (ht_op)(tally->flags.items[tally->place_of_stack.items[stack] - 1] & ~SET_APART)
               : HT_MALLOC;
}

const ht_low_water *ht_tally_low_water(const ht_tally *tally)
{
    return &tally->low_water;
}

void ht_tally_drop_low_water(ht_tally *tally)
{
    ht_low_water_release(&tally->low_water);
    tally->low_water = (ht_low_water){.span_end = UINT64_MAX};
}

static int by_blocks(const void *left, const void *right)
{
    const ht_handover *a = left, *b = right;
    int order = ht_compare(b->amount.blocks.value, a->amount.blocks.value);
    return order ? order : ht_compare(a->key, b->key);
}

static ht_thread_figures thread_figures(const ht_tally *tally, const thread_record *thread)
{
    ht_thread_figures own = thread->own;
    ht_figure *figures = own.figures.of;
    if (tally->live_is_kept)
        figures[HT_LIVE_BYTES] = figures[HT_LIVE_BLOCKS] = ht_exact(0);
    ht_figure_add(&figures[HT_LIVE_BYTES], thread->kept.bytes);
    ht_figure_add(&figures[HT_LIVE_BLOCKS], thread->kept.blocks);
    figures[HT_CALLS] = figures[HT_ALLOCATIONS];
    ht_figure_add(&figures[HT_CALLS], figures[HT_REALLOCATIONS]);
    return own;
}

ht_summary ht_tally_summary(const ht_tally *tally)
{
    ht_summary summary = tally->summary;
    for (uint32_t id = 0; id < tally->threads.count; id++) {
        *HT_PUSH(summary.threads) = thread_figures(tally, ht_map_record(&tally->threads, id));
        ht_figures_add(&summary.totals, &summary.threads.items[id].figures);
    }
    summary.totals.of[HT_PEAK_BYTES] = tally->peak;
    for (uint32_t id = 0; id < tally->handovers.count; id++)
        *HT_PUSH(summary.handovers) = *(const ht_handover *)ht_map_record(&tally->handovers, id);
    for (uint32_t id = 0; id < tally->failures.count; id++)
        *HT_PUSH(summary.failures) = *(const ht_failed_site *)ht_map_record(&tally->failures, id);
    HT_SORT_BY(summary.threads, id);
    HT_SORT(summary.handovers, by_blocks);
    for (uint64_t i = 0, least = 0, most; i < SIZE_CLASSES; i++, least = most + 1) {
        most = i + 1 < SIZE_CLASSES ? UINT64_C(1) << (i + SMALLEST_CLASS_BITS) : UINT64_MAX;
        const ht_size_class *sizes = &tally->sizes[i];
        if (sizes->calls)
            *HT_PUSH(summary.sizes) = (ht_size_class){least, most, sizes->calls, sizes->bytes_allocated};
    }
    return summary;
}

void ht_summary_release(ht_summary *summary)
{
    free(summary->threads.items);
    free(summary->sizes.items);
    free(summary->handovers.items);
    free(summary->failures.items);
}

uint32_t *ht_summary_rank_threads(const ht_summary *summary, ht_measure measure)
{
    return HT_ORDER_BY(summary->threads, figures.of[measure].value);
}
