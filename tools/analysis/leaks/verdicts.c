#include "tools/analysis/leaks/verdicts.h"

#include "tools/analysis/leaks/trend.h"
#include "tools/analysis/sites/sites.h"
#include "tools/support/sort.h"
#include "tools/support/strings.h"

enum { MOST_FRAMES_OUT = 8, MS_PER_SECOND = 1000, RSS_NOISE = 128 << 10 };

/* Some stacks together, which grow by their own curve and are yet to be held against the other evidence. */
typedef struct {
    ht_growing_stack found;
    uint32_t leader; /* the place of the one that rose most, which stands for them */
    uint64_t marks[HT_SPANS];
    double block_size, spread;
    bool recycles; /* it has freed at least as much as it holds, or calls realloc */
    bool rose_in_idle;
    bool dropped, is_supported;
} candidate;

typedef struct {
    const ht_tally *tally;
    const ht_low_water *marks;
    ht_leak_sorter *sorter;
    const ht_growth_subject *subject;
    ht_phases phases;
    const uint64_t *totals;
    HT_ARRAY(candidate) candidates;
    ht_growth *growth;
    bool has_bursts, load_has_fallen;

    /* By place in the tally: 1 + the place of its candidate's leader. 0 if it is in no candidate, and for the
     * leader of one that was dropped. */
    uint32_t *leaders;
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

/* The first quarter of the load, in which caches fill, ends with this span. */
static size_t warm_span(const judge *self)
{
    return self->phases.load + (self->phases.pause - self->phases.load) / 4;
}

/* From there to the shutdown. */
static double rise_of(const judge *self, const uint64_t marks[])
{
    return (double)marks[self->phases.shutdown - 1] - (double)marks[warm_span(self)];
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
    if (end - first < HT_LEAST_LOAD_SPANS || own->marks[end - 1] == 0)
        return (ht_trend){0};
    if (by_load || points > end - first) {
        ht_curve_by_load(self->marks, first, end, own->marks, points, redrawn);
        curve = redrawn;
    }
    ht_trend trend = own->spread > 0 ? ht_sampled_trend_of(curve, points, own->block_size, own->spread)
                                     : ht_trend_of(curve, points, own->block_size);
    trend.bytes_per_span *= (double)points / (double)(end - first);
    if (!trend.grows && end - first < HT_LEAST_SPANS && own->spread <= 0)
        trend = ht_short_trend_of(own->marks + first, end - first);
    trend.grows =
        trend.grows && own->marks[self->phases.shutdown - 1] >= trend.base + (trend.top - trend.base) / 2;
    return trend;
}

/* A leak follows the clock or the load. So it is looked for in the load's spans, by their calls too if it
 * comes in bursts or has become lighter. The idle time and the pause count too if it rises there. */
static ht_trend trend_of(const judge *self, candidate *own, size_t *end)
{
    ht_phases phases = self->phases;
    bool rose_in_pause =
        phases.pause + 2 < phases.shutdown && own->marks[phases.shutdown - 1] > own->marks[phases.pause + 1];
    ht_trend trend = {0};
    if (phases.idle < phases.load && own->marks[phases.load - 1] > own->marks[phases.idle + 2])
        trend =
            trend_in(self, own, phases.idle, *end = rose_in_pause ? phases.shutdown : phases.pause, false);
    own->rose_in_idle = trend.grows;
    if (!trend.grows && self->has_bursts)
        trend = trend_in(self, own, phases.load, *end = phases.pause, true);

    if (!trend.grows)
        trend = trend_in(self, own, phases.load, *end = phases.pause, false);
    if (!trend.grows && self->load_has_fallen)
        own->found.load_fell = (trend = trend_in(self, own, phases.load, phases.pause, true)).grows;
    if (!trend.grows && rose_in_pause)
        trend = trend_in(self, own, phases.load, *end = phases.shutdown, false);
    /* What grew in the same way in the start-up was leaking then too. */
    ht_trend early = trend.grows ? trend_in(self, own, 0, phases.idle, false) : trend;
    trend.base = early.grows ? ht_min(early.base, trend.base) : trend.base;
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

static void note_rise(ht_unlisted_rise *largest, const candidate *own, uint64_t bytes)
{
    if (bytes > largest->its_gain)
        *largest = (ht_unlisted_rise){1, {bytes, (double)bytes * own->spread}, own->found.stack, bytes};
}

/* In a sample, a site that seems to grow is worth naming even if that is not sure. In a heap of very few
 * samples, any rise is. */
static void consider_thin_sample(judge *self, const candidate *own)
{
    ht_phases phases = self->phases;
    uint64_t top = own->marks[phases.shutdown - 1];
    double rise = rise_of(self, own->marks);
    if (own->spread <= 0 || rise <= 0 || phases.pause - phases.load < HT_LEAST_SPANS ||
        (own->recycles && rise_of(self, self->totals) < rise / 2))
        return;
    bool is_thin = (double)self->totals[phases.shutdown - 1] < HT_SAMPLES_TO_FIND * own->spread &&
                   !own->recycles && rise * 3 >= (double)top;
    if (is_thin ||
        ht_sampled_curve_may_grow(own->marks + phases.load, phases.pause - phases.load, own->spread))
        note_rise(&self->growth->lead, own, (uint64_t)rise);
}

static double usual_size(const candidate *own)
{
    ht_amount live = own->found.figures.live;
    return fmax(1,
                live.blocks.value ? (double)live.bytes.value / (double)live.blocks.value : own->block_size);
}

/* A sample has no frees of blocks from before an attach, so only RSS can tell what replaces those. */
static bool is_blind(const judge *self, const candidate *own)
{
    return self->subject->attached && own->spread > 0 && self->subject->rss->count;
}

static uint64_t time_of(const judge *self, size_t span)
{
    return !self->marks->by_calls          ? ht_low_water_time(self->marks, span)
           : span > self->marks->count / 2 ? self->subject->end_ms
                                           : self->subject->start_ms;
}

/* The rules can be wrong, so a large rise that they do not count is still named. */
static void consider_uncounted(judge *self, const candidate *own)
{
    enum { START_UP_PARTS = 5, LEVELLED_PARTS = 10, LEAD_PARTS = 50, SURE_SAMPLES = 10 };
    ht_phases phases = self->phases;
    uint64_t heap = self->totals[phases.shutdown - 1], least = (uint64_t)(SURE_SAMPLES * own->spread);
    uint64_t early = phases.idle > 2 ? ht_min(ht_lasting_rise(own->marks, 1, phases.idle + 1),
                                              own->marks[phases.shutdown - 1])
                                     : 0;
    if (early > ht_max(heap / START_UP_PARTS, least) && ht_recent_rise(own->marks, phases.idle + 1) &&
        !ht_start_up_runs_new_code(self->marks, phases))
        note_rise(&self->growth->at_start_up, own, early);
    uint64_t rise = ht_lasting_rise(own->marks, warm_span(self), phases.shutdown);
    if (rise <= ht_max(heap / LEAD_PARTS, least) || 2 * rise_of(self, self->totals) < (double)rise)
        return;
    double older_bytes = (double)self->marks->activity[phases.shutdown - 1].older_frees * usual_size(own);
    if ((is_blind(self, own) || 2 * older_bytes > (double)rise) &&
        2 * ht_rss_lasting_rise(self->subject->rss, time_of(self, warm_span(self)),
                                time_of(self, phases.shutdown)) <
            rise)
        return;
    if (ht_max(ht_recent_rise(own->marks, phases.pause), ht_recent_rise(own->marks, phases.shutdown)) >
        ht_max(rise / 20, heap / LEAD_PARTS / 4))
        note_rise(&self->growth->lead, own, rise);
    else if (rise > heap / LEVELLED_PARTS)
        note_rise(&self->growth->levelled, own, rise);
}

/* The trend of a candidate that is judged together with stacks that are known to grow: its share of theirs.
 */
static ht_trend trend_beside(const judge *self, candidate *own, const uint64_t others[], size_t *end)
{
    candidate all = *own;
    for (size_t span = 0; span < HT_SPANS; span++)
        all.marks[span] += others[span];
    ht_trend trend = trend_of(self, &all, end);
    double share = fmin(1, rise_of(self, own->marks) / fmax(rise_of(self, all.marks), 1));
    uint64_t top = own->marks[*end - 1], gained = (uint64_t)(share * (double)(trend.top - trend.base));
    own->found.load_fell = all.found.load_fell;
    return (ht_trend){trend.grows, share * trend.bytes_per_span, top - ht_min(top, gained), top,
                      share * trend.variance};
}

/* Returns the new candidate, if they grow. `others` are the marks of growing stacks to judge them with, or
 * NULL. */
static candidate *judge_stacks(judge *self, ht_stacks stacks, const uint64_t others[])
{
    candidate own = candidate_of(self, stacks);
    size_t end = self->phases.pause;
    ht_trend trend = others ? trend_beside(self, &own, others, &end) : trend_of(self, &own, &end);
    if (!trend.grows || is_suppressed(self, own.found.stack))
        return NULL;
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

/* Whether a stack has piled up most of what it allocated since the warm-up. */
static bool piles_up(const judge *self, uint32_t place, uint64_t marks[HT_SPANS])
{
    if (!ht_low_water_ever_holds(self->marks, place))
        return false;
    ht_low_water_add_to(self->marks, place, memset(marks, 0, HT_SPANS * sizeof *marks));
    return 2 * rise_of(self, marks) > (double)ht_tally_figure(self->tally, place, HT_BYTES_ALLOCATED).value;
}

typedef struct {
    uint64_t key, marks[HT_SPANS];
} curve_sum;

/* The callers of a leaking line may take turns, so that some of them rise too unevenly by themselves. Those
 * count if they pile up blocks in each quarter after the first, and all of them together grow. */
static void judge_beside_growing(judge *self, const ht_site *site, const uint64_t growing[])
{
    place_list piling = {0};
    size_t first = warm_span(self), last = self->phases.pause - 1, third = (last - first) / 3;
    for (size_t i = 0; i < site->stacks.count; i++) {
        uint64_t marks[HT_SPANS];
        if (piles_up(self, site->stacks.places[i], marks) && marks[first] < marks[first + third] &&
            marks[first + third] < marks[last - third] && marks[last - third] < marks[last])
            *HT_PUSH(piling) = site->stacks.places[i];
    }
    if (piling.count)
        judge_stacks(self, (ht_stacks){self->tally, piling.items, piling.count}, growing);
    free(piling.items);
}

/* Judges together the stacks that have the same key, and leaves in `open` those that do not grow so. */
static void judge_together(judge *self, ht_group_by sameness, place_list *open)
{
    ht_namer *namer = self->sorter->namer;
    ht_map growing = ht_map_of(sizeof(curve_sum));
    for (size_t i = 0; sameness == HT_SAME_SITE && i < self->candidates.count; i++) {
        const candidate *own = &self->candidates.items[i];
        curve_sum *sum = ht_map_at(&growing, ht_namer_key(namer, own->found.stack, sameness));
        for (size_t span = 0; span < HT_SPANS; span++)
            sum->marks[span] += own->marks[span];
    }
    ht_sites sites = ht_sites_of((ht_stacks){self->tally, open->items, open->count},
                                 (ht_grouping){namer, sameness, HT_LIVE_BYTES, true});
    open->count = 0;
    for (const ht_site *site = sites.items; site && site < sites.items + sites.count; site++) {
        candidate *own = judge_stacks(self, site->stacks, NULL);
        /* No single caller of the wrapper is to blame. */
        if (own && sameness == HT_SAME_ALLOCATING_LINE)
            own->found.where = ht_namer_allocating_line(namer, own->found.stack);
        uint32_t id = ht_map_find(&growing, site->key);
        if (!own && id != HT_NO_ID)
            judge_beside_growing(self, site, ((const curve_sum *)ht_map_record(&growing, id))->marks);
        for (size_t i = 0; i < site->stacks.count; i++)
            if (!self->leaders[site->stacks.places[i]])
                *HT_PUSH(*open) = site->stacks.places[i];
    }
    ht_sites_release(&sites);
    ht_map_clear(&growing);
}

/* Looks among what does not grow for the sites to name all the same. */
static void consider_rest(judge *self, const place_list *open)
{
    ht_sites sites = ht_sites_of((ht_stacks){self->tally, open->items, open->count},
                                 (ht_grouping){self->sorter->namer, HT_SAME_SITE, HT_LIVE_BYTES, true});
    for (const ht_site *site = sites.items; site && site < sites.items + sites.count; site++) {
        candidate own = candidate_of(self, site->stacks);
        consider_thin_sample(self, &own);
        consider_uncounted(self, &own);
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
                     judge_stacks(self, (ht_stacks){self->tally, &place, 1}, NULL);
        if (!grows && !is_suppressed(self, ht_tally_stack(self->tally, place)))
            *HT_PUSH(open) = place;
    }
    judge_together(self, HT_SAME_SITE, &open);
    judge_together(self, HT_SAME_ALLOCATING_LINE, &open);
    consider_rest(self, &open);
    free(open.items);
}

/* From the first quarter of the warm load to its last. */
static double mean_rise(const judge *self, const uint64_t marks[])
{
    size_t first = warm_span(self), last = self->phases.pause - 1, count = (last - first) / 4 + 1;
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (double)marks[last - i] - (double)marks[first + i];
    return sum / (double)count;
}

/* Whether a sum that includes the candidate neither rises nor falls by half as much as that rises. */
static bool stays_level(const judge *self, const candidate *own, const uint64_t sum[])
{
    return fabs(mean_rise(self, sum)) < mean_rise(self, own->marks) / 2;
}

static void drop(judge *self, candidate *own)
{
    ht_figure gained = own->found.figures.gained;
    own->dropped = true;
    self->leaders[own->leader] = 0;
    ht_unlisted_rise_add(&self->growth->turnover,
                         (ht_unlisted_rise){1, gained, own->found.stack, gained.value});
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

/* A stack may only be taking over what another gives up, as when a value that one command made is resized by
 * another. Then its function stays level. For a stack that replaces its blocks, it is enough that the heap
 * does, less the stacks that never free. */
static void drop_transfers(judge *self)
{
    uint64_t rest[HT_SPANS];
    memcpy(rest, self->totals, sizeof rest);

    ht_map functions = ht_map_of(sizeof(curve_sum));
    ht_namer *namer = self->sorter->namer;
    for (const candidate *own = self->candidates.items;
         own && own < self->candidates.items + self->candidates.count; own++) {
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
            ht_low_water_add_to(self->marks, place, ((curve_sum *)ht_map_record(&functions, id))->marks);
    }
    for (candidate *own = self->candidates.items;
         own && own < self->candidates.items + self->candidates.count; own++) {
        const curve_sum *function =
            !own->found.where
                ? ht_map_at(&functions, ht_namer_key(namer, own->found.stack, HT_SAME_SITE_FUNCTION))
                : NULL;
        if ((function && stays_level(self, own, function->marks)) ||
            (own->recycles && (stays_level(self, own, rest) || takes_up_slack(self, own, rest))))
            drop(self, own);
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

/* What has surely risen during the load, and how much of that candidates have claimed. */
typedef struct {
    double bytes, blocks; /* of RSS, and of blocks made less all blocks freed */
    double claimed_bytes, claimed_blocks;
    double older_frees;
} rises;

static rises rises_of(const judge *self)
{
    const ht_activity *spans = self->marks->activity;
    size_t first = self->phases.load, count = self->phases.pause - first;
    uint64_t net_blocks[HT_SPANS], older_frees = spans[self->phases.shutdown - 1].older_frees;
    for (size_t span = 0; span < count; span++)
        net_blocks[span] = spans[first + span].live_blocks + older_frees - spans[first + span].older_frees;
    return (rises){
        (double)ht_rss_rise(self->subject->rss, time_of(self, first), time_of(self, first + count)),
        (double)ht_sure_rise(net_blocks, count), 0, 0, (double)older_frees};
}

/* Gives the candidate its gain, if that is left of both rises, or else of either. */
static void claim(const judge *self, candidate *own, rises *all, bool needs_both)
{
    const double enough = 0.6; /* of a gain: RSS and the counts are rough */
    double bytes = (double)own->found.figures.gained.value, blocks = bytes / usual_size(own);
    /* What is left over by chance, or as the allocator's overhead, is not to pass for the growth of a cache.
     */
    bool has_bytes = all->bytes - all->claimed_bytes * 1.25 - RSS_NOISE >= enough * bytes;
    bool has_blocks = all->blocks - all->claimed_blocks * (own->recycles ? 1.25 : 1.125) >= enough * blocks;
    /* Without RSS, two stacks that each fit the rise in blocks cannot be told apart. */
    bool fits_alone = !self->subject->rss->count && !own->recycles && all->blocks >= enough * blocks &&
                      blocks >= enough * all->blocks;
    if (own->dropped || own->is_supported)
        return;
    own->is_supported = needs_both ? has_bytes && has_blocks
                                   : has_bytes || own->rose_in_idle ||
                                         (!is_blind(self, own) &&
                                          (has_blocks || fits_alone || all->older_frees < enough * blocks));
    all->claimed_bytes += own->is_supported ? bytes : 0;
    all->claimed_blocks += own->is_supported ? blocks : 0;
}

/* After an attach or a fork, or with --from, a full cache seems to grow as it replaces blocks that were never
 * counted. True growth shows in RSS, or in more blocks made than freed. Those two rises are shared out among
 * the candidates, and one that gets neither is turnover, if enough older blocks were freed. */
static void drop_turnover(judge *self)
{
    rises all = rises_of(self);
    HT_SORT(self->candidates, likelier_leak_first);
    for (size_t i = 0; i < self->candidates.count; i++)
        claim(self, &self->candidates.items[i], &all, true);
    for (size_t i = 0; i < self->candidates.count; i++) {
        candidate *own = &self->candidates.items[i];
        claim(self, own, &all, false);
        if (!own->dropped && !own->is_supported)
            drop(self, own);
    }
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
    ht_namer *namer = self->sorter->namer;
    ht_growing_stack *first = growth->stacks.items, *end = first + growth->stacks.count;
    ht_map ways = ht_map_of(sizeof(way_record));
    for (const ht_growing_stack *own = first; own < end; own++)
        for (way out = {.walk = ht_walk_from_site(namer, own->stack)}; step_out(&out);)
            ((way_record *)ht_map_at(&ways, out.key))->gained += own->figures.gained.value;
    for (uint32_t place = 0; place < ht_tally_stack_count(self->tally); place++) {
        uint64_t allocated = ht_tally_figure(self->tally, place, HT_BYTES_ALLOCATED).value;
        if (may_leak(self, place))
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
                  .growth = growth,
                  .leaders = ht_alloc(ht_tally_stack_count(tally), sizeof(uint32_t))};
    if (phases.pause - phases.load >= HT_LEAST_SPANS) {
        self.has_bursts = ht_load_comes_in_bursts(self.marks, phases.load, phases.pause);
        self.load_has_fallen = ht_load_has_fallen(self.marks, phases.load, phases.pause);
    }
    find_candidates(&self);
    drop_transfers(&self);
    if (subject->attached || subject->has_all_calls)
        drop_turnover(&self);
    for (size_t i = 0; i < self.candidates.count; i++)
        if (!self.candidates.items[i].dropped)
            *HT_PUSH(growth->stacks) = self.candidates.items[i].found;
    if (growth->stacks.count)
        find_own_frames(&self, growth);
    free(self.candidates.items);
    free(self.leaders);
}
