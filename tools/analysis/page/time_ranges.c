/* Counts by the rules of sites/tally.c, which `report` goes by. */
#include "tools/analysis/page/time_ranges.h"

#include <stdlib.h>
#include <string.h>

enum { EDGE_STEPS = 40 };

typedef struct {
    uint32_t site, frame;
} stack_owners;

typedef struct {
    uint64_t id;
    uint64_t newest_block; /* 1 + the block that its last call made, or 0 */
    uint32_t place;
} thread_state;

struct ht_range_counter {
    ht_time_ranges *ranges;
    const ht_timeline_point *points;
    const ht_size_class *sizes;
    uint64_t sample_bytes;
    HT_ARRAY(stack_owners) stacks; /* by stack */
    ht_map threads;                /* of thread_state: those that made a chosen call */
    HT_ARRAY(uint16_t) made_in;    /* by block id */
    uint16_t span;
    uint64_t span_end; /* its last event */
};

/* A span ends before it passes a step of the calls or of the time, so that both clocks have enough edges and
 * a pause has one on each side. */
static void choose_edges(ht_time_ranges *ranges, const ht_timeline *timeline, uint64_t peak_event)
{
    const ht_timeline_point *points = timeline->points.items, *edge = points;
    size_t last = timeline->points.count - 1;
    uint64_t event_step = (points[last].event - points[0].event) / EDGE_STEPS;
    uint64_t time_step = (points[last].time_ms - points[0].time_ms) / EDGE_STEPS;
    for (uint32_t at = 0; at <= last; at++) {
        if (at == 0 || at == last || points[at].event == peak_event ||
            points[at + 1].event - edge->event > event_step ||
            points[at + 1].time_ms - edge->time_ms > time_step) {
            *HT_PUSH(ranges->edges) = at;
            edge = &points[at];
        }
    }
}

static uint64_t bytes_variance(const ht_range_counter *self, ht_amount amount)
{
    return self->sample_bytes ? (uint64_t)(amount.bytes.variance / (double)self->sample_bytes) : 0;
}

static void count_made(const ht_range_counter *self, ht_span_changes *changes, uint32_t owner,
                       const ht_step *step)
{
    uint64_t *figures = ht_span_changes_at(changes, (ht_span_change_key){owner, self->span, self->span});
    if (!figures)
        return;
    ht_amount made = ht_step_made(step);
    figures[ht_step_resizes(step) ? HT_CHANGE_REALLOCATIONS : HT_CHANGE_ALLOCATIONS] += made.blocks.value;
    figures[HT_CHANGE_BYTES_ALLOCATED] += made.bytes.value;
    if (step->weights) {
        figures[HT_CHANGE_ALLOCATED_VARIANCE] += bytes_variance(self, made);
        figures[ht_step_resizes(step) ? HT_CHANGE_REALLOCATIONS_VARIANCE : HT_CHANGE_ALLOCATIONS_VARIANCE] +=
            (uint64_t)made.blocks.variance;
    }
}

static void count_released(const ht_range_counter *self, ht_span_changes *changes, uint32_t owner,
                           const ht_step *step, bool temporary)
{
    uint16_t made_in = self->made_in.items[step->event->block];
    uint64_t *figures = ht_span_changes_at(changes, (ht_span_change_key){owner, made_in, self->span});
    if (!figures)
        return;
    figures[HT_CHANGE_BYTES_RELEASED] += step->event->before.size;
    if (step->weights)
        figures[HT_CHANGE_RELEASED_VARIANCE] += bytes_variance(self, ht_step_dropped(step));
    else
        figures[HT_CHANGE_TEMPORARY] += temporary;
}

static void add_block(ht_range_counter *self, const ht_step *step, thread_state *thread)
{
    const ht_event *event = step->event;
    ht_time_ranges *ranges = self->ranges;
    stack_owners owners = self->stacks.items[event->call.stack];
    uint32_t size_class = 0;
    while (self->sizes[size_class].most < ht_step_requested(step))
        size_class++;
    count_made(self, &ranges->sites, owners.site, step);
    count_made(self, &ranges->frames, owners.frame, step);
    count_made(self, &ranges->threads, thread->place, step);
    count_made(self, &ranges->sizes, size_class, step);
    *HT_AT(self->made_in, event->block) = self->span;
    thread->newest_block = event->block + 1;
}

static thread_state *find_thread(const ht_range_counter *self, uint32_t id)
{
    uint32_t found = ht_map_find(&self->threads, id);
    return found == HT_NO_ID ? NULL : ht_map_record(&self->threads, found);
}

static void drop_block(ht_range_counter *self, const ht_step *step)
{
    const ht_event *event = step->event;
    ht_time_ranges *ranges = self->ranges;
    const ht_block *block = &event->before;
    const thread_state *thread = find_thread(self, block->thread);
    stack_owners owners = self->stacks.items[block->stack];
    count_released(self, &ranges->sites, owners.site, step,
                   ht_frees_newest_block(event, thread->newest_block));
    count_released(self, &ranges->frames, owners.frame, step, false);
    count_released(self, &ranges->threads, thread->place, step, false);
}

static void count_free(ht_range_counter *self, const ht_step *step, const thread_state *thread)
{
    uint64_t *figures = ht_span_changes_at(&self->ranges->threads,
                                           (ht_span_change_key){thread->place, self->span, self->span});
    if (!figures)
        return;
    bool crosses = step->event->before.thread != step->event->call.thread;
    ht_figure freed = ht_step_dropped(step).blocks;
    uint64_t blocks = freed.value, variance = (uint64_t)freed.variance;
    figures[HT_CHANGE_FREES] += blocks;
    figures[HT_CHANGE_FREES_VARIANCE] += variance;
    figures[HT_CHANGE_CROSS_THREAD_FREES] += crosses ? blocks : 0;
    figures[HT_CHANGE_CROSS_THREAD_VARIANCE] += crosses ? variance : 0;
}

static uint64_t edge_event(const ht_range_counter *self, size_t edge)
{
    return edge + 1 < self->ranges->edges.count ? self->points[self->ranges->edges.items[edge]].event
                                                : HT_LAST_EVENT;
}

static void count_step(void *counter, const ht_step *step)
{
    ht_range_counter *self = counter;
    const ht_event *event = step->event;
    while (event->number > self->span_end)
        self->span_end = edge_event(self, ++self->span + 1U);
    if ((event->effect == HT_FREED || event->effect == HT_RESIZED) && step->ends_chosen)
        drop_block(self, step);
    thread_state *thread = find_thread(self, event->call.thread);
    if (event->implied || !thread)
        return;
    thread->newest_block = 0;
    if (ht_step_makes_chosen(step))
        add_block(self, step, thread);
    else if (step->chosen && event->effect == HT_FREED && !ht_step_resizes(step))
        count_free(self, step, thread);
}

static void number_owners(ht_range_counter *self, const ht_block_owners *owners)
{
    const ht_report *report = owners->report;
    for (uint32_t place = 0; place < ht_tally_stack_count(report->tally); place++) {
        uint32_t stack = ht_tally_stack(report->tally, place);
        *HT_AT(self->stacks, stack) =
            (stack_owners){ht_site_place(owners->sites, stack), owners->flame_leaves[place]};
    }
    for (size_t i = 0; i < report->summary.threads.count; i++) {
        thread_state *thread = ht_map_at(&self->threads, report->summary.threads.items[i].id);
        thread->place = owners->thread_places[i];
    }
}

static ht_time_ranges empty_ranges(const ht_block_owners *owners)
{
    const ht_summary *summary = &owners->report->summary;
    uint32_t *parents = ht_alloc(owners->flame->count, sizeof *parents);
    for (size_t node = 0; node < owners->flame->count; node++)
        parents[node] = owners->flame->items[node].parent;
    return (ht_time_ranges){
        .sites = ht_span_changes_of((uint32_t)owners->sites->sites.count, NULL, HT_MOST_CHANGES),
        .threads = ht_span_changes_of((uint32_t)summary->threads.count, NULL, HT_MOST_CHANGES),
        .frames = ht_span_changes_of((uint32_t)owners->flame->count, parents, HT_MOST_CHANGES),
        .sizes = ht_span_changes_of((uint32_t)summary->sizes.count, NULL, HT_MOST_CHANGES),
        .frame_parents = parents,
    };
}

ht_observer ht_time_ranges_begin(ht_time_ranges *ranges, const ht_timeline *timeline,
                                 const ht_block_owners *owners)
{
    const ht_summary *summary = &owners->report->summary;
    *ranges = empty_ranges(owners);
    choose_edges(ranges, timeline, summary->peak_event);
    ht_range_counter *self = ranges->counter = ht_alloc(1, sizeof *self);
    *self = (ht_range_counter){.ranges = ranges,
                               .points = timeline->points.items,
                               .sizes = summary->sizes.items,
                               .sample_bytes = owners->report->pass->sample_bytes,
                               .threads = ht_map_of(sizeof(thread_state))};
    self->span_end = edge_event(self, 1);
    number_owners(self, owners);
    return (ht_observer){.on_step = count_step, .self = self};
}

void ht_time_ranges_release(ht_time_ranges *ranges)
{
    if (ranges->counter) {
        free(ranges->counter->stacks.items);
        free(ranges->counter->made_in.items);
        ht_map_clear(&ranges->counter->threads);
        free(ranges->counter);
    }
    free(ranges->edges.items);
    ht_span_changes_release(&ranges->sites);
    ht_span_changes_release(&ranges->threads);
    ht_span_changes_release(&ranges->frames);
    ht_span_changes_release(&ranges->sizes);
    free(ranges->frame_parents);
}

_Static_assert(sizeof(ht_span_change_key) == sizeof(uint64_t), "it is the key of the map");

ht_span_changes ht_span_changes_of(uint32_t owner_count, const uint32_t parents[], uint32_t most_records)
{
    uint32_t *heirs = ht_alloc(owner_count, sizeof *heirs);
    for (uint32_t owner = 0; owner < owner_count; owner++)
        heirs[owner] = owner;
    return (ht_span_changes){
        ht_map_of(sizeof(ht_span_change)), most_records, owner_count, owner_count, heirs, parents, {0}};
}

void ht_span_changes_release(ht_span_changes *changes)
{
    ht_map_clear(&changes->records);
    free(changes->heirs);
}

static uint64_t *figures_of(ht_span_changes *changes, ht_span_change_key key)
{
    key.owner = changes->heirs[key.owner];
    if (key.owner == HT_NO_ID)
        return NULL;
    uint64_t packed;
    memcpy(&packed, &key, sizeof packed);
    /* Records are never removed, so an id that is out of date is beyond their count, or has another key. */
    uint32_t *recent = &changes->recent[packed * HT_GOLDEN >> (64 - HT_RECENT_CHANGES_BITS)];
    if (*recent >= changes->records.count ||
        *(const uint64_t *)ht_map_record(&changes->records, *recent) != packed)
        *recent = ht_map_id(&changes->records, packed);
    return ((ht_span_change *)ht_map_record(&changes->records, *recent))->figures;
}

static void add_records(ht_span_changes *changes, const ht_map *records)
{
    for (uint32_t id = 0; id < records->count; id++) {
        const ht_span_change *change = ht_map_record(records, id);
        uint64_t *sums = figures_of(changes, change->key);
        for (unsigned figure = 0; sums && figure < HT_CHANGE_FIGURES; figure++)
            sums[figure] += change->figures[figure];
    }
}

void ht_span_changes_keep(ht_span_changes *changes, uint32_t owners)
{
    if (owners >= changes->kept_owners)
        return;
    changes->kept_owners = owners;
    for (uint32_t owner = owners; owner < changes->owner_count; owner++)
        changes->heirs[owner] = changes->parents ? changes->heirs[changes->parents[owner]] : HT_NO_ID;
    ht_map old = changes->records;
    changes->records = ht_map_of(sizeof(ht_span_change));
    add_records(changes, &old);
    ht_map_clear(&old);
}

static void make_room(ht_span_changes *changes)
{
    while (changes->records.count >= changes->most_records && changes->kept_owners > 1)
        ht_span_changes_keep(changes, changes->kept_owners - 1 - changes->kept_owners / 8);
}

uint64_t *ht_span_changes_at(ht_span_changes *changes, ht_span_change_key key)
{
    make_room(changes);
    return figures_of(changes, key);
}

ht_span_changes ht_span_changes_within(const ht_span_changes *changes, uint32_t owners, uint32_t most_records)
{
    ht_span_changes copy = ht_span_changes_of(changes->owner_count, changes->parents, most_records);
    ht_span_changes_keep(&copy, (uint32_t)ht_min(owners, changes->kept_owners));
    add_records(&copy, &changes->records);
    make_room(&copy);
    return copy;
}
