#include "tools/analysis/leaks/growth.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/units.h"
#include "tools/analysis/leaks/sampled_trend.h"
#include "tools/support/hash.h"

enum { DEEPEST_PARTING = 8, SETTLED_MS = 10 * 60 * 1000, MS_PER_SECOND = 1000 };

typedef struct {
    ht_growth *growth;
    ht_leak_sorter *sorter;
    const ht_floors *floors;
    size_t spans;
    const uint64_t *totals; /* the floors of all stacks */
    ht_sites stacks;
    bool *grows; /* by place in `stacks` */
    bool load_has_fallen;
} judge;

/* Some stacks together. */
typedef struct {
    uint64_t key;
    uint64_t floors[HT_SPANS];
    const ht_site *leader; /* the one that rose most, which stands for them */
    double leaders_rise;
    ht_figures figures;
    bool grows;
} bundle;

static void add_to_bundle(bundle *sum, const judge *self, size_t place)
{
    const ht_site *stack = &self->stacks.items[place];
    size_t quarter = self->spans / 4, last = self->spans - 1;
    double rise_before = (double)sum->floors[last] - (double)sum->floors[quarter];
    ht_floors_add_to(self->floors, place, sum->floors);
    ht_figures_add(&sum->figures, &stack->figures);
    double rise = (double)sum->floors[last] - (double)sum->floors[quarter] - rise_before;
    if (!sum->leader || rise > sum->leaders_rise) {
        sum->leader = stack;
        sum->leaders_rise = rise;
    }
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
    double gain = (double)sum->floors[last] - (double)sum->floors[half];
    return trend->top - trend->base < trend->top / SLIGHT_PART &&
           sum->figures.bytes_allocated / 2 > trend->top &&
           (double)self->totals[last] - (double)self->totals[half] < gain / 4;
}

static ht_trend trend_of(const judge *self, const ht_figures *figures, const uint64_t curve[])
{
    double calls = (double)ht_max(ht_measured(figures, HT_BY_CALLS), 1);
    double block_size = (double)figures->bytes_allocated / calls;
    const ht_variances *variances = &figures->variances;
    if (variances->bytes_allocated <= 0)
        return ht_trend_of(curve, self->spans, block_size);
    /* What it holds may be of other sizes than what it frees at once. */
    double held = (double)figures->live_bytes + (double)figures->peak_bytes;
    double spread = held > 0 ? (variances->live_bytes + variances->peak_bytes) / held
                             : variances->bytes_allocated / (double)figures->bytes_allocated;
    return ht_sampled_trend_of(curve, self->spans, block_size, spread);
}

static bool judge_bundle(judge *self, const bundle *sum)
{
    ht_trend trend = trend_of(self, &sum->figures, sum->floors);
    bool by_load = !trend.grows && self->load_has_fallen;
    if (by_load) {
        uint64_t curve[HT_SPANS];
        ht_curve_by_load(self->floors, sum->floors, self->spans, curve);
        trend = trend_of(self, &sum->figures, curve);
    }
    if (!trend.grows || takes_up_slack(self, sum, &trend) || is_suppressed(self, sum->leader->stack))
        return false;
    self->growth->grew_with_load |= by_load;
    ht_growing_stack *found = HT_PUSH(self->growth->stacks);
    /* The last spans were not judged, but what they added is known if it is still there. */
    double unjudged = trend.bytes_per_span * (double)(self->floors->count - self->spans + 2);
    uint64_t top =
        ht_max(trend.top, (uint64_t)fmin((double)sum->figures.live_bytes, (double)trend.top + unjudged));
    found->stack = sum->leader->stack;
    found->figures = (ht_growth_figures){
        .gained_bytes = top - trend.base,
        .live_bytes = sum->figures.live_bytes,
        .live_blocks = sum->figures.live_blocks,
        .rate =
            trend.bytes_per_span / (double)self->floors->width * (self->floors->by_calls ? 1 : MS_PER_SECOND),
    };
    double relative_variance = trend.variance / pow((double)ht_max(trend.top - trend.base, 1), 2);
    found->figures.gained_variance = relative_variance * pow((double)found->figures.gained_bytes, 2);
    found->figures.rate_variance = relative_variance * pow(found->figures.rate, 2);
    found->figures.live_variance = sum->figures.variances.live_bytes;
    found->figures.blocks_variance = sum->figures.variances.leaked_blocks;
    self->growth->growth_variance += found->figures.gained_variance;
    for (size_t point = 0; point < HT_CURVE_POINTS; point++)
        found->figures.curve[point] = sum->floors[(point + 1) * self->spans / HT_CURVE_POINTS - 1];
    self->growth->growth_bytes += found->figures.gained_bytes;
    return true;
}

static bool holds_late(const judge *self, size_t place)
{
    const ht_floor_curve *curve = ht_floors_curve(self->floors, place);
    return curve && (curve->spans ? curve->spans[self->spans - 1] : curve->level);
}

static bool ever_holds(const judge *self, size_t place)
{
    const ht_floor_curve *curve = ht_floors_curve(self->floors, place);
    return self->stacks.items[place].figures.live_bytes || (curve && (curve->spans || curve->level));
}

/* Judges together the stacks that have the same key and are not `settled`, and settles those that grow so. */
static void judge_together(judge *self, ht_group_by sameness, bool settled[])
{
    ht_namer *namer = self->sorter->namer;
    ht_map bundles = ht_map_of(sizeof(bundle));
    uint32_t *ids = ht_alloc(self->stacks.count, sizeof *ids);
    for (size_t place = 0; place < self->stacks.count; place++) {
        if (settled[place])
            continue;
        ids[place] = ht_map_id(&bundles, ht_namer_key(namer, self->stacks.items[place].stack, sameness));
        add_to_bundle(ht_map_record(&bundles, ids[place]), self, place);
    }
    for (uint32_t id = 0; id < bundles.count; id++) {
        bundle *sum = ht_map_record(&bundles, id);
        self->grows[sum->leader - self->stacks.items] = sum->grows = judge_bundle(self, sum);
        /* No single caller of the wrapper is to blame. */
        if (sum->grows && sameness == HT_SAME_ALLOCATING_LINE)
            self->growth->stacks.items[self->growth->stacks.count - 1].where =
                ht_namer_allocating_line(namer, sum->leader->stack);
    }
    for (size_t place = 0; place < self->stacks.count; place++)
        settled[place] = settled[place] || ((const bundle *)ht_map_record(&bundles, ids[place]))->grows;
    free(ids);
    ht_map_clear(&bundles);
}

/* An interpreter or a recursion spreads one leak over many stacks, of which none need grow by itself. So what
 * does not grow alone is judged again with the others of its site, and then with all callers of its wrapper.
 */
static void judge_stacks(judge *self)
{
    bool *settled = ht_alloc(self->stacks.count, sizeof *settled);
    for (size_t place = 0; place < self->stacks.count; place++) {
        if (holds_late(self, place)) {
            bundle alone = {0};
            add_to_bundle(&alone, self, place);
            self->grows[place] = judge_bundle(self, &alone);
        }
        settled[place] = self->grows[place] || !ever_holds(self, place) ||
                         is_suppressed(self, self->stacks.items[place].stack);
    }
    judge_together(self, HT_SAME_SITE, settled);
    judge_together(self, HT_SAME_ALLOCATING_LINE, settled);
    free(settled);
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
         own->depth < DEEPEST_PARTING && (location = ht_walk_next(&own->walk));) {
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
static void find_partings(judge *self)
{
    ht_namer *namer = self->sorter->namer;
    ht_growing_stack *first = self->growth->stacks.items, *end = first + self->growth->stacks.count;
    ht_map ways = ht_map_of(sizeof(way_record));
    for (const ht_growing_stack *own = first; own < end; own++)
        for (way out = {.walk = ht_walk_from_site(namer, own->stack)}; step_out(&out);)
            ht_map_at(&ways, out.key);
    for (size_t place = 0; place < self->stacks.count; place++) {
        way out = {.walk = ht_walk_from_site(namer, self->grows[place] ? HT_NO_STACK
                                                                       : self->stacks.items[place].stack)};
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
    return a->rate != b->rate ? (a->rate < b->rate) - (a->rate > b->rate)
                              : (a_stack > b_stack) - (a_stack < b_stack);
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

static void add_to_function(ht_growing_function *function, const ht_growing_stack *own)
{
    ht_growth_figures *sum = &function->figures;
    sum->gained_bytes += own->figures.gained_bytes;
    sum->live_bytes += own->figures.live_bytes;
    sum->live_blocks += own->figures.live_blocks;
    sum->rate += own->figures.rate;
    sum->gained_variance += own->figures.gained_variance;
    sum->rate_variance += own->figures.rate_variance;
    sum->live_variance += own->figures.live_variance;
    sum->blocks_variance += own->figures.blocks_variance;
    for (size_t point = 0; point < HT_CURVE_POINTS; point++)
        sum->curve[point] += own->figures.curve[point];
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
    qsort(growth->stacks.items, growth->stacks.count, sizeof *growth->stacks.items, by_stack_rate);
    ht_map names = ht_map_of(sizeof(uint64_t));
    for (ht_growing_stack *own = growth->stacks.items; own < growth->stacks.items + growth->stacks.count;
         own++) {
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
    }
    ht_map_clear(&names);
    qsort(growth->functions.items, growth->functions.count, sizeof *growth->functions.items,
          by_function_rate);
}

ht_growth ht_growth_of(const ht_floors *floors, const ht_sites *stacks, ht_leak_sorter *sorter, bool ended)
{
    ht_growth growth = {.by_calls = floors->by_calls,
                        .sampled = ht_namer_catalog(sorter->namer)->process.sample_bytes != 0,
                        .length = floors->count * floors->width,
                        .confidence = HT_GROWTH_UNJUDGED};
    if (floors->count < HT_SPANS / 2 ||
        (!floors->by_calls && growth.length + floors->width < HT_SHORTEST_TIMED_MS))
        return growth;
    uint64_t totals[HT_SPANS] = {0};
    for (size_t place = 0; place < floors->curves.count; place++)
        ht_floors_add_to(floors, place, totals);
    judge self = {.growth = &growth, .sorter = sorter, .floors = floors, .totals = totals, .stacks = *stacks};
    self.spans = ended ? ht_spans_before_shutdown(floors, totals) : floors->count;
    self.load_has_fallen = !floors->by_calls && ht_load_has_fallen(floors, self.spans);
    self.grows = ht_alloc(self.stacks.count, sizeof *self.grows);
    judge_stacks(&self);
    if (growth.stacks.count) {
        find_partings(&self);
        group_by_function(&growth);
    }
    bool is_short = floors->by_calls || growth.length < SETTLED_MS;
    growth.confidence =
        is_short && growth.growth_bytes > totals[self.spans - 1] / 2 ? HT_GROWTH_UNSETTLED : HT_GROWTH_JUDGED;
    free(self.grows);
    return growth;
}

void ht_growth_release(ht_growth *growth)
{
    free(growth->stacks.items);
    free(growth->functions.items);
    *growth = (ht_growth){0};
}

void ht_add_slow_growth_caveat(ht_pass *pass)
{
    if (pass->sample_bytes)
        ht_caveat_add(&pass->caveats, "slow_growth",
                      "in this sample a stack that gains less than about %s may not be seen to grow; for "
                      "slower leaks, record for longer or with a smaller --sample",
                      ht_bytes(pass->sample_bytes * HT_SAMPLES_TO_FIND).text);
}
