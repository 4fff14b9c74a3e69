#include "tools/analysis/leaks/verdicts.h"

#include "tools/analysis/leaks/trend.h"
#include "tools/analysis/sites/sites.h"
#include "tools/support/sort.h"
#include "tools/support/strings.h"

enum { MOST_FRAMES_OUT = 8, LEAST_LOAD_SPANS = 4, MS_PER_SECOND = 1000, RSS_NOISE = 128 << 10 };

/* Some stacks together, which grow by their own curve and are yet to be held against the other evidence. */
typedef struct {
    ht_growing_stack found;
    uint32_t leader; /* the place of the one that rose most, which stands for them */
    uint64_t marks[HT_SPANS];
    double block_size, spread;
    bool recycles; /* it has freed at least as much as it holds, or calls realloc */
    bool dropped;
} candidate;

typedef struct {
    const ht_tally *tally;
    const ht_low_water *marks;
    ht_leak_sorter *sorter;
    const ht_growth_subject *subject;
    ht_phases phases;
    const uint64_t *totals;
    HT_ARRAY(candidate) candidates;
    ht_unlisted_rise lead;
    uint32_t *
        leaders; /* by place in the tally: 1 + that of its candidate's leader, or 0; a dropped leader has 0 */
} judge;

typedef HT_ARRAY(uint32_t) place_list;

void ht_unlisted_rise_add(ht_unlisted_rise *sum, ht_unlisted_rise part)
{
    sum->count += part.count;
    ht_figure_add(&sum->gained, part.gained);
    sum->stack = part.its_gain > sum->its_gain ? part.stack : sum->stack;
    sum->its_gain = ht_max(sum->its_gain, part.its_gain);
}

/* What the runtime keeps is no one-time buffer if it grows, as with threads that are never joined. */
static bool is_suppressed(const judge *self, uint32_t stack)
{
    return ht_leak_sorter_class(self->sorter, stack) >= HT_SUPPRESSED;
}

/* From the first quarter of the load to the shutdown. */
static double rise_of(const judge *self, const uint64_t marks[])
{
    ht_phases phases = self->phases;
    size_t first = phases.load + (phases.pause - phases.load) / 4;
    return (double)marks[phases.shutdown - 1] - (double)marks[first];
}

static candidate candidate_of(const judge *self, ht_stacks stacks)
{
    candidate own = {0};
    double most = -INFINITY;
    for (size_t i = 0; i < stacks.count; i++) {
        double before = rise_of(self, own.marks);
        ht_low_water_add_to(self->marks, ht_place_at(stacks, i), own.marks);
        if (rise_of(self, own.marks) - before > most) {
            own.leader = ht_place_at(stacks, i);
            most = rise_of(self, own.marks) - before;
        }
    }
    own.found =
        (ht_growing_stack){.stack = ht_tally_stack(self->tally, own.leader), .end_ms = self->subject->end_ms};
    own.found.figures.live =
        (ht_amount){ht_stacks_sum(stacks, HT_LIVE_BYTES), ht_stacks_sum(stacks, HT_LIVE_BLOCKS)};
    ht_figure allocated = ht_stacks_sum(stacks, HT_BYTES_ALLOCATED),
              held = ht_stacks_sum(stacks, HT_PEAK_BYTES);
    own.block_size = (double)allocated.value / (double)ht_max(ht_stacks_sum(stacks, HT_CALLS).value, 1);
    own.recycles = allocated.value / 2 > own.marks[self->phases.shutdown - 1] ||
                   ht_tally_op(self->tally, own.found.stack) == HT_REALLOC;
    /* What it holds may be of other sizes than what it frees at once. */
    ht_figure_add(&held, own.found.figures.live.bytes);
    held = held.value ? held : allocated;
    own.spread = allocated.variance > 0 ? held.variance / (double)held.value : 0;
    return own;
}

/* Judges the spans from `first` up to `end`, by the clock or else `by_load`. What has grown must still be
 * there as the shutdown begins. The slope is the mean over those spans. */
static ht_trend trend_in(const judge *self, const candidate *own, size_t first, size_t end, bool by_load)
{
    size_t points = ht_max(end - first, HT_LEAST_SPANS);
    uint64_t redrawn[HT_SPANS];
    const uint64_t *curve = own->marks + first;
    if (end - first < LEAST_LOAD_SPANS || own->marks[end - 1] == 0)
        return (ht_trend){0};
    if (by_load || points > end - first) {
        ht_curve_by_load(self->marks, first, end, own->marks, points, redrawn);
        curve = redrawn;
    }
    ht_trend trend = own->spread > 0 ? ht_sampled_trend_of(curve, points, own->block_size, own->spread)
                                     : ht_trend_of(curve, points, own->block_size);
    trend.bytes_per_span *= (double)points / (double)(end - first);
    trend.grows =
        trend.grows && own->marks[self->phases.shutdown - 1] >= trend.base + (trend.top - trend.base) / 2;
    return trend;
}

/* A leak follows the clock or the load. So it is looked for in the load's spans, in those again by their
 * calls if the load has become lighter, and at last in the pause too if it rises there. */
static ht_trend trend_of(const judge *self, candidate *own, size_t *end)
{
    ht_phases phases = self->phases;
    ht_trend trend = trend_in(self, own, phases.load, *end = phases.pause, false);
    if (!trend.grows && !self->marks->by_calls && phases.pause - phases.load >= HT_LEAST_SPANS &&
        ht_load_has_fallen(self->marks, phases.load, phases.pause))
        own->found.load_fell = (trend = trend_in(self, own, phases.load, phases.pause, true)).grows;
    if (!trend.grows && phases.pause + 2 < phases.shutdown &&
        own->marks[phases.shutdown - 1] > own->marks[phases.pause + 1])
        trend = trend_in(self, own, phases.load, *end = phases.shutdown, false);
    /* A pause without any call has no spans. */
    uint64_t last_ms = self->marks->by_calls ? 0 : self->subject->end_ms;
    double silent =
        (double)(last_ms - ht_min(last_ms, ht_low_water_time(self->marks, self->marks->count + 1))) /
        (double)self->marks->width;
    double paused = (double)(phases.shutdown - *end) + silent;
    own->found.load_fell |=
        paused * 10 > (double)(phases.shutdown - phases.load) &&
        (double)own->marks[phases.shutdown - 1] < (double)trend.top + trend.bytes_per_span * paused / 2;
    return trend;
}

/* In a sample, a site that seems to grow is worth naming even if that is not sure. In a heap of very few
 * samples, any rise is. */
static void consider_as_lead(judge *self, const candidate *own)
{
    ht_phases phases = self->phases;
    uint64_t top = own->marks[phases.shutdown - 1];
    double rise = rise_of(self, own->marks);
    if (own->spread <= 0 || rise <= (double)self->lead.its_gain ||
        phases.pause - phases.load < HT_LEAST_SPANS)
        return;
    if (own->recycles && rise_of(self, self->totals) < rise / 2)
        return;
    bool is_thin = (double)self->totals[phases.shutdown - 1] < HT_SAMPLES_TO_FIND * own->spread &&
                   !own->recycles && rise * 3 >= (double)top;
    if (is_thin ||
        ht_sampled_curve_may_grow(own->marks + phases.load, phases.pause - phases.load, own->spread))
        self->lead =
            (ht_unlisted_rise){1, {(uint64_t)rise, rise * own->spread}, own->found.stack, (uint64_t)rise};
}

/* Returns the new candidate, if they grow. */
static candidate *judge_stacks(judge *self, ht_stacks stacks)
{
    candidate own = candidate_of(self, stacks);
    size_t end;
    ht_trend trend = trend_of(self, &own, &end);
    if (!trend.grows || is_suppressed(self, own.found.stack)) {
        if (own.spread > 0 && !is_suppressed(self, own.found.stack))
            consider_as_lead(self, &own);
        return NULL;
    }
    ht_growth_figures *figures = &own.found.figures;
    /* The last spans were not judged, but what they added is known if it is still there. */
    double held = (double)ht_max(figures->live.bytes.value, own.marks[self->phases.shutdown - 1]);
    double unjudged = trend.bytes_per_span * (double)(self->marks->count - end + 2);
    uint64_t gained = ht_max(trend.top, (uint64_t)fmin(held, (double)trend.top + unjudged)) - trend.base;
    double relative_variance = trend.variance / pow((double)ht_max(trend.top - trend.base, 1), 2);
    figures->gained = (ht_figure){gained, relative_variance * pow((double)gained, 2)};
    figures->rate =
        trend.bytes_per_span / (double)self->marks->width * (self->marks->by_calls ? 1 : MS_PER_SECOND);
    figures->rate_variance = relative_variance * pow(figures->rate, 2);
    for (size_t point = 0; point < HT_CURVE_POINTS; point++)
        figures->curve[point] = own.marks[(point + 1) * self->phases.shutdown / HT_CURVE_POINTS - 1];
    for (size_t i = 0; i < stacks.count; i++)
        self->leaders[ht_place_at(stacks, i)] = own.leader + 1;
    *HT_PUSH(self->candidates) = own;
    return &self->candidates.items[self->candidates.count - 1];
}

/* Judges together the stacks that have the same key, and leaves in `open` those that do not grow so. */
static void judge_together(judge *self, ht_group_by sameness, place_list *open)
{
    ht_namer *namer = self->sorter->namer;
    ht_sites sites = ht_sites_of((ht_stacks){self->tally, open->items, open->count},
                                 (ht_grouping){namer, sameness, HT_LIVE_BYTES, true});
    open->count = 0;
    for (const ht_site *site = sites.items; site && site < sites.items + sites.count; site++) {
        candidate *own = judge_stacks(self, site->stacks);
        /* No single caller of the wrapper is to blame. */
        if (own && sameness == HT_SAME_ALLOCATING_LINE)
            own->found.where = ht_namer_allocating_line(namer, own->found.stack);
        for (size_t i = 0; !own && i < site->stacks.count; i++)
            *HT_PUSH(*open) = site->stacks.places[i];
    }
    ht_sites_release(&sites);
}

/* An interpreter or a recursion spreads one leak over many stacks, of which none need grow by itself. So what
 * does not grow alone is judged again with the others of its site, and then with all callers of its wrapper.
 */
static void find_candidates(judge *self)
{
    place_list open = {0};
    for (uint32_t place = 0; place < ht_tally_stack_count(self->tally); place++) {
        bool has_curve = ht_low_water_ever_holds(self->marks, place);
        if (!has_curve && !ht_tally_figure(self->tally, place, HT_LIVE_BYTES).value)
            continue;
        bool grows = has_curve && self->marks->curves.items[place].varies &&
                     judge_stacks(self, (ht_stacks){self->tally, &place, 1});
        if (!grows && !is_suppressed(self, ht_tally_stack(self->tally, place)))
            *HT_PUSH(open) = place;
    }
    judge_together(self, HT_SAME_SITE, &open);
    judge_together(self, HT_SAME_ALLOCATING_LINE, &open);
    free(open.items);
}

/* Whether a sum that includes the candidate stays within half of the candidate's rise, and so does not show
 * it. */
static bool stays_level(const judge *self, const candidate *own, const uint64_t sum[])
{
    size_t first = self->phases.load + (self->phases.pause - self->phases.load) / 4,
           last = self->phases.pause - 1;
    uint64_t highest = 0;
    for (size_t span = first; span <= last; span++)
        highest = ht_max(highest, sum[span]);
    uint64_t lowest_early = UINT64_MAX;
    for (size_t span = first; span <= first + (last - first) / 4; span++)
        lowest_early = ht_min(lowest_early, sum[span]);
    return (double)(highest - lowest_early) < ((double)own->marks[last] - (double)own->marks[first]) / 2;
}

/* Under a limit on the whole heap, a full cache takes up whatever room the rest gives back. It then gains
 * under a tenth. */
static bool takes_up_slack(const judge *self, const candidate *own, const uint64_t rest[])
{
    size_t last = self->phases.pause - 1, half = (self->phases.load + last) / 2;
    return own->found.figures.gained.value < own->marks[last] / 10 &&
           (double)rest[last] - (double)rest[half] <
               ((double)own->marks[last] - (double)own->marks[half]) / 4;
}

/* A stack that replaces its blocks may only be taking over what another gives up, as when a value that one
 * command made is resized by another. Then its function, or the heap less the stacks that never free, does
 * not rise with it. */
static void drop_transfers(judge *self)
{
    uint64_t rest[HT_SPANS];
    memcpy(rest, self->totals, sizeof rest);
    typedef struct {
        uint64_t key, marks[HT_SPANS];
    } function_sum;
    ht_map functions = ht_map_of(sizeof(function_sum));
    ht_namer *namer = self->sorter->namer;
    for (const candidate *own = self->candidates.items;
         own && own < self->candidates.items + self->candidates.count; own++) {
        if (own->recycles)
            ht_map_at(&functions, ht_namer_key(namer, own->found.stack, HT_SAME_SITE_FUNCTION));
        for (size_t span = 0; !own->recycles && span < HT_SPANS; span++)
            rest[span] -= own->marks[span];
    }
    for (uint32_t place = 0; functions.count && place < ht_tally_stack_count(self->tally); place++) {
        uint32_t id = ht_low_water_ever_holds(self->marks, place)
                          ? ht_map_find(&functions, ht_namer_key(namer, ht_tally_stack(self->tally, place),
                                                                 HT_SAME_SITE_FUNCTION))
                          : HT_NO_ID;
        if (id != HT_NO_ID)
            ht_low_water_add_to(self->marks, place, ((function_sum *)ht_map_record(&functions, id))->marks);
    }
    for (candidate *own = self->candidates.items;
         own && own < self->candidates.items + self->candidates.count; own++) {
        const function_sum *function =
            own->recycles && !own->found.where
                ? ht_map_at(&functions, ht_namer_key(namer, own->found.stack, HT_SAME_SITE_FUNCTION))
                : NULL;
        own->dropped = own->recycles && ((function && stays_level(self, own, function->marks)) ||
                                         stays_level(self, own, rest) || takes_up_slack(self, own, rest));
    }
    ht_map_clear(&functions);
}

/* A stack that never frees is the likelier leak. */
static int likelier_leak_first(const void *left, const void *right)
{
    const candidate *a = left, *b = right;
    int order = a->recycles - b->recycles;
    order = order ? order : ht_compare(b->found.figures.gained.value, a->found.figures.gained.value);
    return order ? order : ht_compare(a->found.stack, b->found.stack);
}

/* After an attach or a fork, or with --from, a full cache seems to grow as it replaces blocks that were never
 * counted. True growth shows in RSS, or in more blocks made than freed. Those two rises are shared out among
 * the candidates, and one that gets neither is turnover, if enough older blocks were freed. */
static ht_unlisted_rise drop_turnover(judge *self)
{
    const double enough = 0.6; /* of a gain: RSS and the counts are rough */
    const ht_low_water *marks = self->marks;
    size_t first = self->phases.load, count = self->phases.pause - first;
    uint64_t net_blocks[HT_SPANS], older_frees = marks->activity[self->phases.shutdown - 1].older_frees;
    for (size_t span = 0; span < count; span++)
        net_blocks[span] = marks->activity[first + span].live_blocks + older_frees -
                           marks->activity[first + span].older_frees;
    double bytes_given = 0, blocks_given = 0;
    double block_rise = (double)ht_sure_rise(net_blocks, count);
    double rss_rise =
        (double)(marks->by_calls
                     ? ht_rss_rise(self->subject->rss, self->subject->start_ms, self->subject->end_ms)
                     : ht_rss_rise(self->subject->rss, ht_low_water_time(marks, first),
                                   ht_low_water_time(marks, first + count)));
    ht_unlisted_rise turnover = {0};
    HT_SORT(self->candidates, likelier_leak_first);
    for (candidate *own = self->candidates.items;
         own && own < self->candidates.items + self->candidates.count; own++) {
        ht_figure gained = own->found.figures.gained;
        ht_amount live = own->found.figures.live;
        double size =
            live.blocks.value ? (double)live.bytes.value / (double)live.blocks.value : own->block_size;
        double bytes = (double)gained.value, blocks = bytes / fmax(size, 1);
        /* A sample has no frees of older blocks, so only RSS can tell. */
        bool is_blind = self->subject->attached && own->spread > 0 && self->subject->rss->count;
        if (own->dropped)
            continue;
        /* What is left over by chance, or as the allocator's overhead, is not to pass for the growth of a
         * cache. */
        double spare_bytes = RSS_NOISE + bytes_given / 4,
               spare_blocks = blocks_given / (own->recycles ? 4 : 8);
        if (rss_rise - bytes_given - spare_bytes >= enough * bytes ||
            (!is_blind && (block_rise - blocks_given - spare_blocks >= enough * blocks ||
                           (double)older_frees < enough * blocks))) {
            bytes_given += bytes;
            blocks_given += blocks;
        } else {
            own->dropped = true;
            ht_unlisted_rise_add(&turnover, (ht_unlisted_rise){1, gained, own->found.stack, gained.value});
        }
    }
    return turnover;
}

/* A walk outwards from a site, with a hash of the way so far. */
typedef struct {
    ht_walk walk;
    uint64_t key;
    unsigned depth;
} way;

typedef struct {
    uint64_t key;
    uint64_t gained, others_allocated; /* by the stacks that come this way and grow, and by the rest */
} way_record;

/* A few rare callers of a leaking function do not make it a helper. */
static bool is_shared(const way_record *record)
{
    return record->others_allocated > record->gained / 10;
}

static const ht_location *step_out(way *own)
{
    for (const ht_location *location;
         own->depth < MOST_FRAMES_OUT && (location = ht_walk_next(&own->walk));) {
        if (own->depth && ht_namer_passes_over(own->walk.namer, location))
            continue;
        own->key = ht_hash_text(ht_hash_number(own->key, location->line), location->function,
                                strlen(location->function));
        own->depth++;
        return location;
    }
    return NULL;
}

/* Whether it is part of a candidate that grows, or has piled up most of its bytes since the warm-up. */
static bool may_leak(const judge *self, uint32_t place, uint64_t allocated)
{
    uint64_t marks[HT_SPANS] = {0};
    if (self->leaders[place] || !ht_low_water_ever_holds(self->marks, place))
        return self->leaders[place] && self->leaders[self->leaders[place] - 1];
    ht_low_water_add_to(self->marks, place, marks);
    return 2 * rise_of(self, marks) > (double)allocated;
}

/* One helper often serves both a cache and a leak, and then its caller says more than it does. */
static void find_own_frames(const judge *self, ht_growth *growth)
{
    ht_namer *namer = self->sorter->namer;
    ht_growing_stack *first = growth->stacks.items, *end = first + growth->stacks.count;
    ht_map ways = ht_map_of(sizeof(way_record));
    for (const ht_growing_stack *own = first; own < end; own++)
        for (way out = {.walk = ht_walk_from_site(namer, own->stack)}; step_out(&out);)
            ((way_record *)ht_map_at(&ways, out.key))->gained += own->figures.gained.value;
    for (uint32_t place = 0; place < ht_tally_stack_count(self->tally); place++) {
        uint64_t allocated = ht_tally_figure(self->tally, place, HT_BYTES_ALLOCATED).value;
        if (may_leak(self, place, allocated))
            continue;
        way out = {.walk = ht_walk_from_site(namer, ht_tally_stack(self->tally, place))};
        while (step_out(&out) && ht_map_find(&ways, out.key) != HT_NO_ID)
            ((way_record *)ht_map_at(&ways, out.key))->others_allocated += allocated;
    }
    for (ht_growing_stack *own = first; own < end; own++) {
        if (own->where)
            continue;
        way out = {.walk = ht_walk_from_site(namer, own->stack)};
        while ((own->where = step_out(&out)) && (is_shared(ht_map_at(&ways, out.key)) || !own->where->named))
            continue;
        own->where = own->where ? own->where : ht_namer_site(namer, own->stack);
    }
    ht_map_clear(&ways);
}

void ht_judge_stacks(ht_growth *growth, const ht_tally *tally, ht_leak_sorter *sorter,
                     const ht_growth_subject *subject, ht_phases phases, const uint64_t totals[HT_SPANS])
{
    judge self = {tally,
                  ht_tally_low_water(tally),
                  sorter,
                  subject,
                  phases,
                  totals,
                  .leaders = ht_alloc(ht_tally_stack_count(tally), sizeof(uint32_t))};
    find_candidates(&self);
    drop_transfers(&self);
    if (subject->attached || subject->has_all_calls)
        growth->turnover = drop_turnover(&self);
    for (const candidate *own = self.candidates.items;
         own && own < self.candidates.items + self.candidates.count; own++) {
        if (own->dropped)
            self.leaders[own->leader] = 0;
        else
            *HT_PUSH(growth->stacks) = own->found;
    }
    growth->lead = self.lead;
    if (growth->stacks.count)
        find_own_frames(&self, growth);
    free(self.candidates.items);
    free(self.leaders);
}
