#include "tools/analysis/leaks/evidence.h"

#include "tools/analysis/leaks/trend.h"
#include "tools/support/sort.h"

enum { RSS_NOISE = 128 << 10 };

static void note_rise(ht_unlisted_rise *largest, const ht_growth_candidate *own, uint64_t bytes)
{
    if (bytes > largest->its_gain)
        *largest = (ht_unlisted_rise){1, {bytes, (double)bytes * own->spread}, own->found.stack, bytes};
}

/* In a sample, a site that seems to grow is worth naming even if that is not sure. In a heap of very few
 * samples, any rise is. */
void ht_consider_thin_sample(const ht_growth_evidence *self, const ht_growth_candidate *own,
                             ht_growth *growth)
{
    ht_phases phases = self->phases;
    double rise = ht_warm_rise(phases, own->marks);
    if (own->spread <= 0 || phases.pause - phases.load < HT_LEAST_SPANS)
        return;
    /* The last sample ends the spans, so it is in none of them. */
    uint64_t held = ht_max(own->marks[phases.shutdown - 1], own->found.figures.live.bytes.value),
             warm = own->marks[ht_warm_span(phases)];
    bool keeps_most = ht_tally_figure(self->tally, own->leader, HT_BYTES_ALLOCATED).value < 2 * held;
    if ((double)self->totals[phases.shutdown - 1] < HT_SAMPLES_TO_FIND * own->spread && keeps_most &&
        held > warm && (double)held > 1.5 * own->spread && 3 * (held - ht_min(held, own->marks[1])) >= held)
        note_rise(&growth->lead, own, held - own->marks[1]);
    else if (rise > 0 && !(own->recycles && ht_warm_rise(phases, self->totals) < rise / 2) &&
             ht_sampled_curve_may_grow(own->marks + phases.load, phases.pause - phases.load, own->spread))
        note_rise(&growth->lead, own, (uint64_t)rise);
}

static double usual_size(const ht_growth_candidate *own)
{
    ht_amount live = own->found.figures.live;
    return fmax(1,
                live.blocks.value ? (double)live.bytes.value / (double)live.blocks.value : own->block_size);
}

/* A sample has no frees of blocks from before an attach, so only RSS can tell what replaces those. */
static bool is_blind(const ht_growth_evidence *self, const ht_growth_candidate *own)
{
    return self->subject->attached && own->spread > 0 && self->subject->rss->count;
}

static uint64_t time_of(const ht_growth_evidence *self, size_t span)
{
    return !self->marks->by_calls          ? ht_low_water_time(self->marks, span)
           : span > self->marks->count / 2 ? self->subject->end_ms
                                           : self->subject->start_ms;
}

/* The rules can be wrong, so a large rise that they do not count is still named. */
void ht_consider_uncounted(const ht_growth_evidence *self, const ht_growth_candidate *own, ht_growth *growth)
{
    enum {
        START_UP_PARTS = 5,
        LEVELLED_PARTS = 10,
        LEVELLED_BYTES = 1 << 20,
        LEAD_PARTS = 50,
        SURE_SAMPLES = 10
    };
    ht_phases phases = self->phases;
    uint64_t heap = self->totals[phases.shutdown - 1], least = (uint64_t)(SURE_SAMPLES * own->spread);
    uint64_t early = phases.idle > 2 ? ht_min(ht_lasting_rise(own->marks, 1, phases.idle + 1),
                                              own->marks[phases.shutdown - 1])
                                     : 0;
    if (early > ht_max(heap / START_UP_PARTS, least) && ht_recent_rise(own->marks, phases.idle + 1) &&
        (early > heap / 2 || !ht_start_up_runs_new_code(self->marks, phases)))
        note_rise(&growth->at_start_up, own, early);
    uint64_t rise = ht_lasting_rise(own->marks, ht_warm_span(self->phases), phases.shutdown);
    if (rise <= ht_max(heap / LEAD_PARTS, least) ||
        2 * ht_warm_rise(self->phases, self->totals) < (double)rise)
        return;
    double older_bytes = (double)self->marks->activity[phases.shutdown - 1].older_frees * usual_size(own);
    if ((is_blind(self, own) || 2 * older_bytes > (double)rise) &&
        2 * ht_rss_lasting_rise(self->subject->rss, time_of(self, ht_warm_span(self->phases)),
                                time_of(self, phases.shutdown)) <
            rise)
        return;
    if (ht_max(ht_recent_rise(own->marks, phases.pause), ht_recent_rise(own->marks, phases.shutdown)) >
        ht_max(rise / 20, heap / LEAD_PARTS / 4))
        note_rise(&growth->lead, own, rise);
    else if (rise > ht_min(heap / LEVELLED_PARTS, LEVELLED_BYTES))
        note_rise(&growth->levelled, own, rise);
}

/* Of the spans in which a candidate grows after the warm-up, from the first quarter to the last. */
static double mean_rise(const ht_growth_evidence *self, const ht_growth_candidate *own,
                        const uint64_t marks[])
{
    size_t last = own->end - 1, first = self->phases.load + (last - self->phases.load) / 4,
           count = (last - first) / 4 + 1;
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (double)marks[last - i] - (double)marks[first + i];
    return sum / (double)count;
}

/* Whether a sum that includes the candidate neither rises nor falls by half as much as that rises. */
static bool stays_level(const ht_growth_evidence *self, const ht_growth_candidate *own, const uint64_t sum[])
{
    double half = mean_rise(self, own, own->marks) / 2;
    /* A sample of a large sum can be level by chance. */
    return fabs(mean_rise(self, own, sum)) < half && sqrt(own->spread * (double)sum[own->end - 1]) < half;
}

/* Under a limit on the whole heap, a full cache takes up whatever room the rest gives back. It then gains
 * under a tenth. */
static bool takes_up_slack(const ht_growth_evidence *self, const ht_growth_candidate *own,
                           const uint64_t rest[])
{
    size_t last = own->end - 1, half = (self->phases.load + last) / 2;
    return own->found.figures.gained.value < own->marks[last] / 10 &&
           (double)rest[last] - (double)rest[half] <
               ((double)own->marks[last] - (double)own->marks[half]) / 4;
}

/* A stack may only be taking over what another gives up, as when a value that one command made is resized by
 * another. Then its function stays level. For a stack that replaces its blocks, it is enough that the heap
 * does, less the stacks that never free. */
static void drop_transfers(const ht_growth_evidence *self, ht_growth_candidates *candidates)
{
    uint64_t rest[HT_SPANS];
    memcpy(rest, self->totals, sizeof rest);
    ht_map functions = ht_map_of(sizeof(ht_curve_sum));
    ht_namer *namer = self->sorter->namer;
    for (const ht_growth_candidate *own = candidates->items;
         own && own < candidates->items + candidates->count; own++) {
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
            ht_low_water_add_to(self->marks, place, ((ht_curve_sum *)ht_map_record(&functions, id))->marks);
    }
    for (ht_growth_candidate *own = candidates->items; own && own < candidates->items + candidates->count;
         own++) {
        const ht_curve_sum *function =
            !own->found.where
                ? ht_map_at(&functions, ht_namer_key(namer, own->found.stack, HT_SAME_SITE_FUNCTION))
                : NULL;
        if ((function && stays_level(self, own, function->marks)) ||
            (own->recycles && (stays_level(self, own, rest) || takes_up_slack(self, own, rest))))
            own->dropped = true;
    }
    ht_map_clear(&functions);
}

/* A stack that never frees is the likelier leak. */
static int likelier_leak_first(const void *left, const void *right)
{
    const ht_growth_candidate *a = left, *b = right;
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

static rises rises_of(const ht_growth_evidence *self)
{
    const ht_activity *spans = self->marks->activity;
    size_t first = self->phases.load, count = self->phases.pause - first;
    count = count < HT_LEAST_LOAD_SPANS ? self->phases.shutdown - first : count;
    uint64_t net_blocks[HT_SPANS], older_frees = spans[self->phases.shutdown - 1].older_frees;
    for (size_t span = 0; span < count; span++)
        net_blocks[span] = spans[first + span].live_blocks + older_frees - spans[first + span].older_frees;
    return (rises){
        (double)ht_rss_rise(self->subject->rss, time_of(self, first), time_of(self, first + count)),
        (double)ht_sure_rise(net_blocks, count), 0, 0, (double)older_frees};
}

/* Marks a candidate as supported if the unclaimed rise in RSS or in blocks can account for its gain, and
 * claims that much. With `needs_both`, each of the two must. */
static void claim(const ht_growth_evidence *self, ht_growth_candidate *own, rises *all, bool needs_both)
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
static void drop_unsupported(const ht_growth_evidence *self, ht_growth_candidates *candidates)
{
    rises all = rises_of(self);
    HT_SORT(*candidates, likelier_leak_first);
    for (size_t i = 0; i < candidates->count; i++)
        claim(self, &candidates->items[i], &all, true);
    ht_map leaking_sites = ht_map_of(sizeof(uint64_t));
    for (size_t i = 0; i < candidates->count; i++) {
        ht_growth_candidate *own = &candidates->items[i];
        uint64_t site = ht_namer_key(self->sorter->namer, own->found.stack, HT_SAME_SITE);
        claim(self, own, &all, false);
        /* The rises are too rough to show a rare caller of a line that is known to leak. */
        own->dropped |=
            !own->is_supported && (own->recycles || ht_map_find(&leaking_sites, site) == HT_NO_ID);
        if (own->is_supported && !own->recycles)
            ht_map_at(&leaking_sites, site);
    }
    ht_map_clear(&leaking_sites);
}

ht_unlisted_rise ht_drop_turnover(const ht_growth_evidence *evidence, ht_growth_candidates *candidates)
{
    drop_transfers(evidence, candidates);
    if (evidence->subject->attached || evidence->subject->has_all_calls)
        drop_unsupported(evidence, candidates);
    ht_unlisted_rise turnover = {0};
    for (size_t i = 0; i < candidates->count; i++) {
        const ht_growing_stack *own = &candidates->items[i].found;
        if (candidates->items[i].dropped)
            ht_unlisted_rise_add(&turnover, own->figures.gained, own->stack);
    }
    return turnover;
}
