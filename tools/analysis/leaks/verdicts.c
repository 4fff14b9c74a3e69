#include "tools/analysis/leaks/verdicts.h"

#include "tools/analysis/leaks/evidence.h"
#include "tools/analysis/leaks/trend.h"
#include "tools/analysis/sites/sites.h"
#include "tools/support/strings.h"

enum { MOST_FRAMES_OUT = 8, MS_PER_SECOND = 1000 };

typedef enum {
    START_UP,
    IDLE_AND_LOAD,
    IDLE_TO_SHUTDOWN,
    LOAD,
    LOAD_BY_CALLS,
    LOAD_TO_SHUTDOWN,
    WINDOW_KINDS
} window_kind;

typedef struct {
    ht_growth_evidence known;
    ht_window windows[WINDOW_KINDS];
    bool has_bursts, load_has_fallen;
    ht_growth_candidates candidates;
    /* By place in the tally: 1 + the place of its candidate's leader. 0 if it is in no candidate, and for the
     * leader of one that was dropped. */
    uint32_t *leaders;
} judge;

typedef HT_ARRAY(uint32_t) place_list;

/* What the runtime keeps is no one-time buffer if it grows, as with threads that are never joined. */
static bool is_suppressed(const judge *self, uint32_t stack)
{
    return ht_leak_sorter_class(self->known.sorter, stack) >= HT_SUPPRESSED;
}

static ht_growth_candidate candidate_of(const judge *self, ht_stacks stacks)
{
    ht_growth_candidate own = {0};
    double most = -INFINITY;
    for (size_t i = 0; i < stacks.count; i++) {
        double before = ht_warm_rise(self->known.phases, own.marks);
        ht_low_water_add_to(self->known.marks, ht_place_at(stacks, i), own.marks);
        if (ht_warm_rise(self->known.phases, own.marks) - before > most) {
            own.leader = ht_place_at(stacks, i);
            most = ht_warm_rise(self->known.phases, own.marks) - before;
        }
    }
    own.found = (ht_growing_stack){.stack = ht_tally_stack(self->known.tally, own.leader),
                                   .end_ms = self->known.subject->end_ms};
    own.found.figures.live =
        (ht_amount){ht_stacks_sum(stacks, HT_LIVE_BYTES), ht_stacks_sum(stacks, HT_LIVE_BLOCKS)};
    ht_figure allocated = ht_stacks_sum(stacks, HT_BYTES_ALLOCATED),
              held = ht_stacks_sum(stacks, HT_PEAK_BYTES);
    own.block_size = (double)allocated.value / (double)ht_max(ht_stacks_sum(stacks, HT_CALLS).value, 1);
    own.recycles = allocated.value / 2 > own.marks[self->known.phases.shutdown - 1] ||
                   ht_tally_op(self->known.tally, own.found.stack) == HT_REALLOC;
    /* What it holds may be of other sizes than what it frees at once. */
    ht_figure_add(&held, own.found.figures.live.bytes);
    held = held.value ? held : allocated;
    own.spread = allocated.variance > 0 ? held.variance / (double)held.value : 0;
    return own;
}

/* What has grown must still be there as the shutdown begins. The slope is the mean over the window's spans.
 */
static ht_trend trend_in(const judge *self, const ht_growth_candidate *own, window_kind kind, size_t *end)
{
    const ht_window *window = &self->windows[kind];
    size_t spans = window->end - window->first;
    uint64_t curve[HT_SPANS];
    *end = window->end;
    if (!window->points || own->marks[window->end - 1] == 0)
        return (ht_trend){0};
    for (size_t point = 0; point < window->points; point++)
        curve[point] = own->marks[window->spans[point]];
    ht_trend trend = own->spread > 0
                         ? ht_sampled_trend_of(curve, window->points, own->block_size, own->spread)
                         : ht_trend_of(curve, window->points, own->block_size);
    trend.bytes_per_span *= (double)window->points / (double)spans;
    if (!trend.grows && spans < HT_LEAST_SPANS && own->spread <= 0)
        trend = ht_short_trend_of(own->marks + window->first, spans);
    trend.grows = trend.grows &&
                  own->marks[self->known.phases.shutdown - 1] >= trend.base + (trend.top - trend.base) / 2;
    return trend;
}

/* Chance gives three standard errors once in 700 curves, and four once in 30,000. An exact trace has none. */
static bool gains_errors(ht_trend trend, double errors)
{
    return (double)(trend.top - trend.base) > errors * sqrt(trend.variance);
}

/* A leak follows the clock or the load. So it is looked for in the load's spans, by their calls too if it
 * comes in bursts or has become lighter. The idle time and the pause count too if it rises there. */
static ht_trend trend_of(const judge *self, ht_growth_candidate *own, size_t *end)
{
    ht_phases phases = self->known.phases;
    bool rose_in_pause =
        phases.pause + 2 < phases.shutdown && own->marks[phases.shutdown - 1] > own->marks[phases.pause + 1];
    ht_trend trend = {0};
    if (phases.idle < phases.load && own->marks[phases.load - 1] > own->marks[phases.idle + 2])
        trend = trend_in(self, own, rose_in_pause ? IDLE_TO_SHUTDOWN : IDLE_AND_LOAD, end);
    own->rose_in_idle = trend.grows;
    if (!trend.grows && self->has_bursts) {
        trend = trend_in(self, own, LOAD_BY_CALLS, end);
        /* In a sample, the tail of a cache's filling easily passes for growth there. */
        trend.grows &= gains_errors(trend, 4);
    }
    if (!trend.grows)
        trend = trend_in(self, own, LOAD, end);
    if (!trend.grows && self->load_has_fallen)
        own->found.load_fell = (trend = trend_in(self, own, LOAD_BY_CALLS, end)).grows;
    if (!trend.grows && rose_in_pause)
        trend = trend_in(self, own, LOAD_TO_SHUTDOWN, end);
    /* A late load may see just one tooth of a timer's sawtooth. */
    if (!trend.grows ||
        (!own->rose_in_idle &&
         trend.top - trend.base <= 2 * ht_deepest_fall(own->marks, phases.idle + 2, phases.load)))
        return (ht_trend){0};
    /* What grew in the same way in the start-up was leaking then too. */
    ht_trend early = trend_in(self, own, START_UP, &(size_t){0});
    trend.base = early.grows ? ht_min(early.base, trend.base) : trend.base;
    /* A pause without any call has no spans. */
    uint64_t last_ms = self->known.marks->by_calls ? 0 : self->known.subject->end_ms;
    double silent = (double)(last_ms - ht_min(last_ms, ht_low_water_time(self->known.marks,
                                                                         self->known.marks->count + 1))) /
                    (double)self->known.marks->width;
    double paused = (double)(phases.shutdown - *end) + silent;
    own->found.load_fell |=
        paused * 10 > (double)(phases.shutdown - phases.load) &&
        (double)own->marks[phases.shutdown - 1] < (double)trend.top + trend.bytes_per_span * paused / 2;
    return trend;
}

/* The trend of a candidate that is judged together with stacks that are known to grow: its share of theirs.
 */
static ht_trend trend_beside(const judge *self, ht_growth_candidate *own, const uint64_t others[],
                             size_t *end)
{
    ht_growth_candidate all = *own;
    for (size_t span = 0; span < HT_SPANS; span++)
        all.marks[span] += others[span];
    ht_trend trend = trend_of(self, &all, end);
    double share = fmin(1, ht_warm_rise(self->known.phases, own->marks) /
                               fmax(ht_warm_rise(self->known.phases, all.marks), 1));
    uint64_t top = own->marks[*end - 1], gained = (uint64_t)(share * (double)(trend.top - trend.base));
    own->found.load_fell = all.found.load_fell;
    return (ht_trend){trend.grows, share * trend.bytes_per_span, top - ht_min(top, gained), top,
                      share * trend.variance};
}

/* Returns the new candidate, if they grow. `others` are the marks of growing stacks to judge them with, or
 * NULL. */
static ht_growth_candidate *judge_stacks(judge *self, ht_stacks stacks, const uint64_t others[])
{
    ht_growth_candidate own = candidate_of(self, stacks);
    size_t end = self->known.phases.pause;
    ht_trend trend = others ? trend_beside(self, &own, others, &end) : trend_of(self, &own, &end);
    /* A stack that replaces blocks may take over those of others, and a few samples cannot show that they
     * shrink. */
    bool may_take_over =
        own.recycles &&
        !gains_errors(trend, ht_tally_op(self->known.tally, own.found.stack) == HT_REALLOC ? 4 : 3);
    if (!trend.grows || may_take_over || is_suppressed(self, own.found.stack))
        return NULL;
    own.end = end;
    ht_growth_figures *figures = &own.found.figures;
    /* The last spans were not judged, but what they added is known if it is still there. */
    double held = (double)ht_max(figures->live.bytes.value, own.marks[self->known.phases.shutdown - 1]);
    double unjudged = trend.bytes_per_span * (double)(self->known.marks->count - end + 2);
    uint64_t gained = ht_max(trend.top, (uint64_t)fmin(held, (double)trend.top + unjudged)) - trend.base;
    double relative_variance = trend.variance / pow((double)ht_max(trend.top - trend.base, 1), 2);
    figures->gained = (ht_figure){gained, relative_variance * pow((double)gained, 2)};
    figures->rate = trend.bytes_per_span / (double)self->known.marks->width *
                    (self->known.marks->by_calls ? 1 : MS_PER_SECOND);
    figures->rate_variance = relative_variance * pow(figures->rate, 2);
    for (size_t point = 0; point < HT_CURVE_POINTS; point++)
        figures->curve[point] = own.marks[(point + 1) * self->known.phases.shutdown / HT_CURVE_POINTS - 1];
    for (size_t i = 0; i < stacks.count; i++)
        self->leaders[ht_place_at(stacks, i)] = own.leader + 1;
    *HT_PUSH(self->candidates) = own;
    return &self->candidates.items[self->candidates.count - 1];
}

/* Whether a stack has piled up most of what it allocated since the warm-up. */
static bool piles_up(const judge *self, uint32_t place, uint64_t marks[HT_SPANS])
{
    if (!ht_low_water_ever_holds(self->known.marks, place))
        return false;
    ht_low_water_add_to(self->known.marks, place, memset(marks, 0, HT_SPANS * sizeof *marks));
    return 2 * ht_warm_rise(self->known.phases, marks) >
           (double)ht_tally_figure(self->known.tally, place, HT_BYTES_ALLOCATED).value;
}

/* The callers of a leaking line may take turns, so that some of them rise too unevenly by themselves. Those
 * count if they pile up blocks in each quarter after the first, and all of them together grow. */
static void judge_beside_growing(judge *self, const ht_site *site, const uint64_t growing[])
{
    place_list piling = {0};
    size_t first = ht_warm_span(self->known.phases), last = self->known.phases.pause - 1,
           third = (last - first) / 3;
    for (size_t i = 0; i < site->stacks.count; i++) {
        uint64_t marks[HT_SPANS];
        if (piles_up(self, site->stacks.places[i], marks) && marks[first] < marks[first + third] &&
            marks[first + third] < marks[last - third] && marks[last - third] < marks[last])
            *HT_PUSH(piling) = site->stacks.places[i];
    }
    if (piling.count)
        judge_stacks(self, (ht_stacks){self->known.tally, piling.items, piling.count}, growing);
    free(piling.items);
}

/* Judges together the stacks that have the same key, and leaves in `open` those that do not grow so. */
static void judge_together(judge *self, ht_group_by sameness, place_list *open)
{
    ht_namer *namer = self->known.sorter->namer;
    ht_map growing = ht_map_of(sizeof(ht_curve_sum));
    for (size_t i = 0; sameness == HT_SAME_SITE && i < self->candidates.count; i++) {
        const ht_growth_candidate *own = &self->candidates.items[i];
        ht_curve_sum *sum = ht_map_at(&growing, ht_namer_key(namer, own->found.stack, sameness));
        for (size_t span = 0; span < HT_SPANS; span++)
            sum->marks[span] += own->marks[span];
    }
    ht_sites sites = ht_sites_of((ht_stacks){self->known.tally, open->items, open->count},
                                 (ht_grouping){namer, sameness, HT_LIVE_BYTES, true});
    open->count = 0;
    for (const ht_site *site = sites.items; site && site < sites.items + sites.count; site++) {
        ht_growth_candidate *own = judge_stacks(self, site->stacks, NULL);
        /* No single caller of the wrapper is to blame. */
        if (own && sameness == HT_SAME_ALLOCATING_LINE)
            own->found.where = ht_namer_allocating_line(namer, own->found.stack);
        uint32_t id = ht_map_find(&growing, site->key);
        if (!own && id != HT_NO_ID)
            judge_beside_growing(self, site, ((const ht_curve_sum *)ht_map_record(&growing, id))->marks);
        for (size_t i = 0; i < site->stacks.count; i++)
            if (!self->leaders[site->stacks.places[i]])
                *HT_PUSH(*open) = site->stacks.places[i];
    }
    ht_sites_release(&sites);
    ht_map_clear(&growing);
}

/* Looks among what does not grow for the sites to name all the same. If none stands out, those that rise may
 * do so together. */
static void consider_rest(const judge *self, const place_list *open, ht_growth *growth)
{
    const ht_tally *tally = self->known.tally;
    ht_sites sites = ht_sites_of((ht_stacks){tally, open->items, open->count},
                                 (ht_grouping){self->known.sorter->namer, HT_SAME_SITE, HT_LIVE_BYTES, true});
    place_list rising = {0};
    for (const ht_site *site = sites.items; site && site < sites.items + sites.count; site++) {
        ht_growth_candidate own = candidate_of(self, site->stacks);
        ht_consider_thin_sample(&self->known, &own, growth);
        ht_consider_uncounted(&self->known, &own, growth);
        for (size_t i = 0;
             !own.recycles && ht_warm_rise(self->known.phases, own.marks) > 0 && i < site->stacks.count; i++)
            *HT_PUSH(rising) = site->stacks.places[i];
    }
    if (rising.count && !growth->lead.count && !growth->levelled.count) {
        ht_growth_candidate all = candidate_of(self, (ht_stacks){tally, rising.items, rising.count});
        ht_consider_uncounted(&self->known, &all, growth);
    }
    free(rising.items);
    ht_sites_release(&sites);
}

/* An interpreter or a recursion spreads one leak over many stacks, of which none need grow by itself. So what
 * does not grow alone is judged again with the others of its site, and then with all callers of its wrapper.
 */
static void find_candidates(judge *self, ht_growth *growth)
{
    place_list open = {0};
    for (uint32_t place = 0; place < ht_tally_stack_count(self->known.tally); place++) {
        bool has_curve = ht_low_water_ever_holds(self->known.marks, place);
        if (!has_curve && !ht_tally_figure(self->known.tally, place, HT_LIVE_BYTES).value)
            continue;
        bool grows = has_curve && self->known.marks->curves.items[place].varies &&
                     judge_stacks(self, (ht_stacks){self->known.tally, &place, 1}, NULL);
        if (!grows && !is_suppressed(self, ht_tally_stack(self->known.tally, place)))
            *HT_PUSH(open) = place;
    }
    judge_together(self, HT_SAME_SITE, &open);
    judge_together(self, HT_SAME_ALLOCATING_LINE, &open);
    consider_rest(self, &open, growth);
    free(open.items);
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

static bool may_leak(const judge *self, uint32_t place)
{
    uint64_t marks[HT_SPANS];
    return self->leaders[place] ? self->leaders[self->leaders[place] - 1] : piles_up(self, place, marks);
}

/* One helper often serves both a cache and a leak, and then its caller says more than it does. */
static void find_own_frames(const judge *self, ht_growth *growth)
{
    ht_namer *namer = self->known.sorter->namer;
    ht_growing_stack *first = growth->stacks.items, *end = first + growth->stacks.count;
    ht_map ways = ht_map_of(sizeof(way_record));
    for (const ht_growing_stack *own = first; own < end; own++)
        for (way out = {.walk = ht_walk_from_site(namer, own->stack)}; step_out(&out);)
            ((way_record *)ht_map_at(&ways, out.key))->gained += own->figures.gained.value;
    for (uint32_t place = 0; place < ht_tally_stack_count(self->known.tally); place++) {
        uint64_t allocated = ht_tally_figure(self->known.tally, place, HT_BYTES_ALLOCATED).value;
        if (may_leak(self, place))
            continue;
        way out = {.walk = ht_walk_from_site(namer, ht_tally_stack(self->known.tally, place))};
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
    const ht_low_water *marks = ht_tally_low_water(tally);
    const size_t bounds[WINDOW_KINDS][2] = {[START_UP] = {0, phases.idle},
                                            [IDLE_AND_LOAD] = {phases.idle, phases.pause},
                                            [IDLE_TO_SHUTDOWN] = {phases.idle, phases.shutdown},
                                            [LOAD] = {phases.load, phases.pause},
                                            [LOAD_BY_CALLS] = {phases.load, phases.pause},
                                            [LOAD_TO_SHUTDOWN] = {phases.load, phases.shutdown}};
    judge self = {{tally, marks, sorter, subject, phases, totals},
                  .leaders = ht_alloc(ht_tally_stack_count(tally), sizeof(uint32_t))};
    for (window_kind kind = 0; kind < WINDOW_KINDS; kind++)
        self.windows[kind] =
            ht_window_of(marks, bounds[kind][0], bounds[kind][1], HT_LEAST_SPANS, kind == LOAD_BY_CALLS);
    if (phases.pause - phases.load >= HT_LEAST_SPANS) {
        self.has_bursts = ht_load_comes_in_bursts(marks, phases.load, phases.pause);
        self.load_has_fallen = ht_load_has_fallen(marks, phases.load, phases.pause);
    }
    find_candidates(&self, growth);
    growth->turnover = ht_drop_turnover(&self.known, &self.candidates);
    for (size_t i = 0; i < self.candidates.count; i++)
        if (self.candidates.items[i].dropped)
            self.leaders[self.candidates.items[i].leader] = 0;
        else
            *HT_PUSH(growth->stacks) = self.candidates.items[i].found;
    if (growth->stacks.count)
        find_own_frames(&self, growth);
    free(self.candidates.items);
    free(self.leaders);
}
