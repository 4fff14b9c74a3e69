#include "tools/analysis/leaks/growth.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/units.h"
#include "tools/analysis/leaks/trend.h"
#include "tools/support/sort.h"
#include "tools/support/strings.h"

enum { MOST_FRAMES_OUT = 8, SETTLED_MS = 10 * 60 * 1000, MS_PER_SECOND = 1000 };

typedef struct {
    ht_growth *growth;
    ht_leak_sorter *sorter;
    const ht_tally *tally;
    const ht_low_water *marks;
    size_t spans;
    const uint64_t *totals; /* the marks of all stacks */
    bool *grows;            /* by place in the tally */
    bool load_has_fallen;
} judge;

/* Some stacks together. */
typedef struct {
    ht_stacks stacks;
    uint64_t marks[HT_SPANS];
    uint32_t leader; /* the place of the one that rose most, which stands for them */
} bundle;

static bundle bundle_of(const judge *self, ht_stacks stacks)
{
    bundle sum = {stacks, {0}, 0};
    size_t quarter = self->spans / 4, last = self->spans - 1;
    double most = -INFINITY;
    for (size_t i = 0; i < stacks.count; i++) {
        double before = (double)sum.marks[last] - (double)sum.marks[quarter];
        ht_low_water_add_to(self->marks, ht_place_at(stacks, i), sum.marks);
        double rise = (double)sum.marks[last] - (double)sum.marks[quarter] - before;
        if (rise > most) {
            sum.leader = ht_place_at(stacks, i);
            most = rise;
        }
    }
    return sum;
}

/* What the runtime keeps is no one-time buffer if it grows, as with threads that are never joined. */
static bool is_suppressed(const judge *self, uint32_t stack)
{
    return ht_leak_sorter_class(self->sorter, stack) >= HT_SUPPRESSED;
}

/* Under a limit on the whole heap, a full cache takes up whatever room the rest gives back. It then gains a
 * little, and replaces its contents all the while. */
static bool takes_up_slack(const judge *self, const bundle *sum, const ht_trend *trend)
{
    enum { SLIGHT_PART = 10 };
    size_t half = self->spans / 2 - 1, last = self->spans - 1;
    double gain = (double)sum->marks[last] - (double)sum->marks[half];
    return trend->top - trend->base < trend->top / SLIGHT_PART &&
           ht_stacks_sum(sum->stacks, HT_BYTES_ALLOCATED).value / 2 > trend->top &&
           (double)self->totals[last] - (double)self->totals[half] < gain / 4;
}

static ht_trend trend_of(const judge *self, ht_stacks stacks, const uint64_t curve[])
{
    ht_figure allocated = ht_stacks_sum(stacks, HT_BYTES_ALLOCATED);
    double block_size = (double)allocated.value / (double)ht_max(ht_stacks_sum(stacks, HT_CALLS).value, 1);
    if (allocated.variance <= 0)
        return ht_trend_of(curve, self->spans, block_size);
    /* What it holds may be of other sizes than what it frees at once. */
    ht_figure held = ht_stacks_sum(stacks, HT_LIVE_BYTES);
    ht_figure_add(&held, ht_stacks_sum(stacks, HT_PEAK_BYTES));
    held = held.value ? held : allocated;
    return ht_sampled_trend_of(curve, self->spans, block_size, held.variance / (double)held.value);
}

/* Returns the new entry, if they grow. */
static ht_growing_stack *judge_stacks(judge *self, ht_stacks stacks)
{
    bundle sum = bundle_of(self, stacks);
    ht_trend trend = trend_of(self, stacks, sum.marks);
    bool by_load = !trend.grows && self->load_has_fallen;
    if (by_load) {
        uint64_t curve[HT_SPANS];
        ht_curve_by_load(self->marks, sum.marks, self->spans, curve);
        trend = trend_of(self, stacks, curve);
    }
    uint32_t stack = ht_tally_stack(self->tally, sum.leader);
    if (!trend.grows || takes_up_slack(self, &sum, &trend) || is_suppressed(self, stack))
        return NULL;
    self->growth->grew_with_load |= by_load;
    self->grows[sum.leader] = true;
    ht_amount live = {ht_stacks_sum(stacks, HT_LIVE_BYTES), ht_stacks_sum(stacks, HT_LIVE_BLOCKS)};
    /* The last spans were not judged, but what they added is known if it is still there. */
    double unjudged = trend.bytes_per_span * (double)(self->marks->count - self->spans + 2);
    uint64_t gained =
        ht_max(trend.top, (uint64_t)fmin((double)live.bytes.value, (double)trend.top + unjudged)) -
        trend.base;
    double rate =
        trend.bytes_per_span / (double)self->marks->width * (self->marks->by_calls ? 1 : MS_PER_SECOND);
    double relative_variance = trend.variance / pow((double)ht_max(trend.top - trend.base, 1), 2);
    ht_growing_stack *found = HT_PUSH(self->growth->stacks);
    found->stack = stack;
    found->figures = (ht_growth_figures){{gained, relative_variance * pow((double)gained, 2)},
                                         live,
                                         rate,
                                         relative_variance * rate * rate,
                                         {0}};
    for (size_t point = 0; point < HT_CURVE_POINTS; point++)
        found->figures.curve[point] = sum.marks[(point + 1) * self->spans / HT_CURVE_POINTS - 1];
    return found;
}

typedef HT_ARRAY(uint32_t) place_list;

/* Judges together the stacks that have the same key, and leaves in `open` those that do not grow so. */
static void judge_together(judge *self, ht_group_by sameness, place_list *open)
{
    ht_namer *namer = self->sorter->namer;
    ht_sites sites = ht_sites_of((ht_stacks){self->tally, open->items, open->count},
                                 (ht_grouping){namer, sameness, HT_LIVE_BYTES, true});
    open->count = 0;
    for (const ht_site *site = sites.items; site && site < sites.items + sites.count; site++) {
        ht_growing_stack *found = judge_stacks(self, site->stacks);
        /* No single caller of the wrapper is to blame. */
        if (found && sameness == HT_SAME_ALLOCATING_LINE)
            found->where = ht_namer_allocating_line(namer, found->stack);
        for (size_t i = 0; !found && i < site->stacks.count; i++)
            *HT_PUSH(*open) = site->stacks.places[i];
    }
    ht_sites_release(&sites);
}

/* An interpreter or a recursion spreads one leak over many stacks, of which none need grow by itself. So what
 * does not grow alone is judged again with the others of its site, and then with all callers of its wrapper.
 */
static void judge_all(judge *self)
{
    place_list open = {0};
    for (uint32_t place = 0; place < ht_tally_stack_count(self->tally); place++) {
        const ht_low_water_curve *curve = ht_low_water_curve_of(self->marks, place);
        bool holds_late = curve && (curve->spans ? curve->spans[self->spans - 1] : curve->level);
        bool ever_holds = (curve && (curve->spans || curve->level)) ||
                          ht_tally_figure(self->tally, place, HT_LIVE_BYTES).value;
        if (!(holds_late && judge_stacks(self, (ht_stacks){self->tally, &place, 1})) && ever_holds &&
            !is_suppressed(self, ht_tally_stack(self->tally, place)))
            *HT_PUSH(open) = place;
    }
    judge_together(self, HT_SAME_SITE, &open);
    judge_together(self, HT_SAME_ALLOCATING_LINE, &open);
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
    bool shared; /* with a stack that does not grow */
} way_record;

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

/* One helper often serves both a cache and a leak, and then its caller says more than it does. */
static void find_own_frames(judge *self)
{
    ht_namer *namer = self->sorter->namer;
    ht_growing_stack *first = self->growth->stacks.items, *end = first + self->growth->stacks.count;
    ht_map ways = ht_map_of(sizeof(way_record));
    for (const ht_growing_stack *own = first; own < end; own++)
        for (way out = {.walk = ht_walk_from_site(namer, own->stack)}; step_out(&out);)
            ht_map_at(&ways, out.key);
    for (uint32_t place = 0; place < ht_tally_stack_count(self->tally); place++) {
        way out = {.walk = ht_walk_from_site(namer, self->grows[place] ? HT_NO_STACK
                                                                       : ht_tally_stack(self->tally, place))};
        while (step_out(&out) && ht_map_find(&ways, out.key) != HT_NO_ID)
            ((way_record *)ht_map_at(&ways, out.key))->shared = true;
    }
    for (ht_growing_stack *own = first; own < end; own++) {
        if (own->where)
            continue;
        way out = {.walk = ht_walk_from_site(namer, own->stack)};
        while ((own->where = step_out(&out)) &&
               (((way_record *)ht_map_at(&ways, out.key))->shared || !own->where->named))
            continue;
        own->where = own->where ? own->where : ht_namer_site(namer, own->stack);
    }
    ht_map_clear(&ways);
}

static int faster_first(const ht_growth_figures *a, uint32_t a_stack, const ht_growth_figures *b,
                        uint32_t b_stack)
{
    return a->rate != b->rate ? (a->rate < b->rate) - (a->rate > b->rate) : ht_compare(a_stack, b_stack);
}

static int by_stack_rate(const void *left, const void *right)
{
    const ht_growing_stack *a = left, *b = right;
    return faster_first(&a->figures, a->stack, &b->figures, b->stack);
}

static int by_function_rate(const void *left, const void *right)
{
    const ht_growing_function *a = left, *b = right;
    return faster_first(&a->figures, a->stack, &b->figures, b->stack);
}

static void add_figures(ht_growth_figures *sum, const ht_growth_figures *part)
{
    ht_figure_add(&sum->gained, part->gained);
    ht_amount_add(&sum->live, part->live);
    sum->rate += part->rate;
    sum->rate_variance += part->rate_variance;
    for (size_t point = 0; point < HT_CURVE_POINTS; point++)
        sum->curve[point] += part->curve[point];
}

static void add_to_function(ht_growing_function *function, const ht_growing_stack *own)
{
    add_figures(&function->figures, &own->figures);
    uint32_t line = own->where ? own->where->line : 0;
    size_t at = 0;
    while (function->lines[at] && function->lines[at] != line)
        at++;
    if (at < HT_GROWTH_LINES)
        function->lines[at] = line;
    else
        function->more_lines = true;
}

static void group_by_function(ht_growth *growth)
{
    HT_SORT(growth->stacks, by_stack_rate);
    growth->functions.count = 0;
    growth->gained = ht_exact(0);
    ht_map names = ht_map_of(sizeof(uint64_t));
    for (ht_growing_stack *own = growth->stacks.items;
         own && own < growth->stacks.items + growth->stacks.count; own++) {
        const char *place = !own->where          ? ""
                            : own->where->file   ? own->where->file
                            : own->where->module ? own->where->module
                                                 : "";
        uint32_t id =
            ht_map_id(&names, ht_hash_number(ht_hash_string(place),
                                             ht_hash_string(own->where ? own->where->function : "")));
        if (id == growth->functions.count)
            *HT_PUSH(growth->functions) = (ht_growing_function){.stack = own->stack, .where = own->where};
        own->function_stack = growth->functions.items[id].stack;
        add_to_function(&growth->functions.items[id], own);
        ht_figure_add(&growth->gained, own->figures.gained);
    }
    ht_map_clear(&names);
    HT_SORT(growth->functions, by_function_rate);
}

ht_growth ht_growth_of(const ht_tally *tally, ht_leak_sorter *sorter, bool ended)
{
    const ht_low_water *marks = ht_tally_low_water(tally);
    ht_growth growth = {.by_calls = marks->by_calls,
                        .sampled = ht_namer_catalog(sorter->namer)->process.sample_bytes != 0,
                        .length = marks->count * marks->width,
                        .confidence = HT_GROWTH_UNJUDGED};
    if (marks->count < HT_SPANS / 2 ||
        (!marks->by_calls && growth.length + marks->width < HT_SHORTEST_TIMED_MS))
        return growth;
    uint64_t totals[HT_SPANS] = {0};
    for (size_t place = 0; place < marks->curves.count; place++)
        ht_low_water_add_to(marks, place, totals);
    judge self = {.growth = &growth, .sorter = sorter, .tally = tally, .marks = marks, .totals = totals};
    self.spans = ended ? ht_spans_before_shutdown(marks, totals) : marks->count;
    self.load_has_fallen = !marks->by_calls && ht_load_has_fallen(marks, self.spans);
    self.grows = ht_alloc(ht_tally_stack_count(tally), sizeof *self.grows);
    judge_all(&self);
    if (growth.stacks.count)
        find_own_frames(&self);
    group_by_function(&growth);
    bool is_short = marks->by_calls || growth.length < SETTLED_MS;
    growth.confidence =
        is_short && growth.gained.value > totals[self.spans - 1] / 2 ? HT_GROWTH_UNSETTLED : HT_GROWTH_JUDGED;
    free(self.grows);
    return growth;
}

void ht_growth_add(ht_growth *sum, const ht_growth *part, ht_leak_sorter *sorter)
{
    bool is_first = sum->confidence == HT_GROWTH_UNJUDGED;
    if (!is_first && (part->confidence == HT_GROWTH_UNJUDGED || part->by_calls > sum->by_calls))
        return;
    if (is_first || part->by_calls < sum->by_calls) {
        ht_growth_release(sum);
        *sum = (ht_growth){.sampled = part->sampled, .by_calls = part->by_calls};
    }
    sum->confidence = part->confidence > sum->confidence ? part->confidence : sum->confidence;
    sum->grew_with_load |= part->grew_with_load;
    sum->length = ht_max(sum->length, part->length);
    for (size_t i = 0, earlier = sum->stacks.count; i < part->stacks.count; i++) {
        const ht_growing_stack *own = &part->stacks.items[i];
        size_t at = 0;
        while (at < earlier && sum->stacks.items[at].stack != own->stack)
            at++;
        if (at < earlier)
            add_figures(&sum->stacks.items[at].figures, &own->figures);
        else if (ht_leak_sorter_class(sorter, own->stack) < HT_SUPPRESSED)
            *HT_PUSH(sum->stacks) = *own;
    }
    group_by_function(sum);
}

void ht_growth_release(ht_growth *growth)
{
    free(growth->stacks.items);
    free(growth->functions.items);
    *growth = (ht_growth){0};
}
