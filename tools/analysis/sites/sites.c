#include "tools/analysis/sites/sites.h"

#include "tools/support/sort.h"

#include <stdlib.h>

enum { WEIGHTS = 4 };

/* A site in the making. */
typedef struct {
    uint64_t key;
    uint64_t weights[WEIGHTS];
    uint32_t heaviest, stack; /* the place and the id of one stack */
    uint32_t count, next_slot;
} group;

ht_figure ht_stacks_sum(ht_stacks stacks, ht_measure measure)
{
    ht_figure sum = {0};
    for (size_t i = 0; i < stacks.count; i++)
        ht_figure_add(&sum, ht_tally_figure(stacks.tally, ht_place_at(stacks, i), measure));
    return sum;
}

ht_figures ht_stacks_figures(ht_stacks stacks)
{
    ht_figures figures = {0};
    for (ht_measure measure = 0; measure < HT_EVENTS; measure++)
        figures.of[measure] = ht_stacks_sum(stacks, measure);
    return figures;
}

static uint64_t weight_of(ht_stacks stacks, ht_measure measure, size_t which)
{
    const ht_measure order[WEIGHTS] = {measure, HT_LIVE_BYTES, HT_BYTES_ALLOCATED, HT_CALLS};
    return ht_stacks_sum(stacks, order[which]).value;
}

/* Negative if stacks with these weights, of which `stack` is the heaviest, rank before the site. */
static int rank_against(const uint64_t weights[WEIGHTS], uint32_t stack, const ht_site *site,
                        ht_measure measure)
{
    int order = 0;
    for (size_t i = 0; i < WEIGHTS && !order; i++)
        order = ht_compare(weight_of(site->stacks, measure, i), weights[i]);
    return order ? order : ht_compare(stack, site->stack);
}

static int by_rank(const void *left, const void *right, void *groups)
{
    const group *a = ht_map_record(groups, *(const uint32_t *)left);
    const group *b = ht_map_record(groups, *(const uint32_t *)right);
    int order = 0;
    for (size_t i = 0; i < WEIGHTS && !order; i++)
        order = ht_compare(b->weights[i], a->weights[i]);
    return order ? order : ht_compare(a->stack, b->stack);
}

/* Returns the id of the stack's group, or HT_NO_ID if it is left out. */
static uint32_t join_group(ht_map *groups, const ht_tally *tally, uint32_t place, const ht_grouping *how)
{
    ht_stacks alone = {tally, &place, 1};
    uint64_t weights[WEIGHTS] = {weight_of(alone, how->measure, 0)};
    if (!weights[0] && !how->keeps_empty)
        return HT_NO_ID;
    uint32_t stack = ht_tally_stack(tally, place);
    uint32_t id = ht_map_id(groups, ht_namer_key(how->namer, stack, how->sameness));
    group *own = ht_map_record(groups, id);
    for (size_t i = 0; i < WEIGHTS; i++)
        own->weights[i] += weights[i] = i ? weight_of(alone, how->measure, i) : weights[0];
    const ht_site heaviest = {{tally, &own->heaviest, 1}, own->stack, 0};
    if (!own->count++ || rank_against(weights, stack, &heaviest, how->measure) < 0) {
        own->heaviest = place;
        own->stack = stack;
    }
    return id;
}

/* Each site's places lie together and in the sites' order, so neighbouring sites are one ht_stacks too. */
static ht_sites leading_sites(ht_stacks stacks, ht_grouping how, size_t top)
{
    ht_map groups = ht_map_of(sizeof(group));
    uint32_t *ids = ht_alloc(stacks.count, sizeof *ids);
    for (size_t i = 0; i < stacks.count; i++)
        ids[i] = join_group(&groups, stacks.tally, ht_place_at(stacks, i), &how);
    uint32_t *order = ht_alloc(groups.count, sizeof *order), slot = 0;
    for (uint32_t id = 0; id < groups.count; id++)
        order[id] = id;
    qsort_r(order, groups.count, sizeof *order, by_rank, &groups);
    ht_sites sites = {.places = ht_alloc(stacks.count, sizeof *sites.places)};
    for (uint32_t rank = 0; rank < groups.count; rank++) {
        group *own = ht_map_record(&groups, order[rank]);
        if (!top || rank < top)
            *HT_PUSH(sites) =
                (ht_site){{stacks.tally, sites.places + slot, own->count}, own->stack, own->key};
        own->next_slot = slot;
        slot += own->count;
    }
    for (size_t i = 0; i < stacks.count; i++)
        if (ids[i] != HT_NO_ID)
            sites.places[((group *)ht_map_record(&groups, ids[i]))->next_slot++] = ht_place_at(stacks, i);
    free(ids);
    free(order);
    ht_map_clear(&groups);
    return sites;
}

ht_sites ht_sites_of(ht_stacks stacks, ht_grouping how)
{
    return leading_sites(stacks, how, 0);
}

void ht_sites_release(ht_sites *sites)
{
    free(sites->items);
    free(sites->places);
    *sites = (ht_sites){0};
}

ht_stacks ht_sites_stacks(const ht_sites *sites, size_t first, size_t end)
{
    if (first >= end)
        return (ht_stacks){0};
    ht_stacks from = sites->items[first].stacks, last = sites->items[end - 1].stacks;
    return (ht_stacks){from.tally, from.places, (size_t)(last.places - from.places) + last.count};
}

ht_bytes_by_stack ht_bytes_by_site(const ht_bytes_by_stack *stacks, ht_namer *namer)
{
    ht_tally *tally = ht_tally_create(NULL);
    for (size_t i = 0; i < stacks->count; i++)
        ht_tally_add(tally, stacks->items[i].stack, HT_LIVE_BYTES, ht_exact(stacks->items[i].bytes));
    ht_sites sites =
        ht_sites_of(ht_all_stacks(tally), (ht_grouping){namer, HT_SAME_SITE, HT_LIVE_BYTES, false});
    ht_bytes_by_stack sums = {0};
    for (size_t i = 0; i < sites.count; i++)
        *HT_PUSH(sums) =
            (ht_stack_bytes){sites.items[i].stack, ht_stacks_sum(sites.items[i].stacks, HT_LIVE_BYTES).value};
    ht_sites_release(&sites);
    ht_tally_destroy(tally);
    return sums;
}

/* At least the first `top` (0: all) stacks that differ in any line. A family is the stacks with the same real
 * functions, which are cheap to find. No stack outranks its own family, so once `top` stacks outrank the next
 * family, the rest need no lines. */
static ht_sites distinct_stacks(ht_stacks stacks, ht_grouping how, size_t top)
{
    enum { MOST_FAMILIES = 1 << 16 };
    ht_grouping by_family = {how.namer, HT_SAME_REAL_FUNCTIONS, how.measure, how.keeps_empty};
    ht_sites families = top ? leading_sites(stacks, by_family, MOST_FAMILIES) : (ht_sites){0}, sites = {0};
    size_t count = top;
    for (; count < families.count; count *= 2) {
        sites = ht_sites_of(ht_sites_stacks(&families, 0, count), how);
        uint64_t weights[WEIGHTS];
        for (size_t i = 0; i < WEIGHTS && sites.count >= top; i++)
            weights[i] = weight_of(sites.items[top - 1].stacks, how.measure, i);
        if (sites.count >= top &&
            rank_against(weights, sites.items[top - 1].stack, &families.items[count], how.measure) < 0)
            break;
        ht_sites_release(&sites);
    }
    ht_sites_release(&families);
    return sites.count ? sites : leading_sites(stacks, how, top);
}

static double share_of(const ht_ranking *ranking, const ht_site *site)
{
    return (double)ht_stacks_sum(site->stacks, ranking->measure).value / (double)ranking->total;
}

bool ht_ranking_is_slight(const ht_ranking *ranking, const ht_site *site)
{
    return share_of(ranking, site) < 0.01;
}

static ht_paths paths_to(const ht_ranking *ranking, const ht_site *site, ht_grouping how, size_t most)
{
    how.sameness = ranking->with_lines ? HT_SAME_CALLER_LINES : HT_SAME_CALLERS;
    ht_sites all = ht_sites_of(site->stacks, how);
    size_t shown =
        ht_shown(all.count, most ? ht_max(1, (size_t)(share_of(ranking, site) * (double)most + 0.5)) : 0);
    while (most && shown > ranking->with_lines && ht_ranking_is_slight(ranking, &all.items[shown - 1]))
        shown--;
    return (ht_paths){all, shown};
}

ht_ranking ht_ranking_of(ht_stacks stacks, ht_namer *namer, ht_measure measure, ht_ranking_shape shape)
{
    ht_grouping how = {namer, shape.whole_stacks ? HT_SAME_LOCATIONS : HT_SAME_SITE, measure,
                       shape.keeps_empty};
    ht_sites sites = distinct_stacks(stacks, how, shape.whole_stacks && shape.sites ? shape.sites + 1 : 0);
    size_t shown =
        ht_shown(sites.count, shape.or_one_more && sites.count == shape.sites + 1 ? 0 : shape.sites);
    ht_ranking ranking = {measure,
                          shape.with_lines,
                          sites,
                          shown,
                          ht_stacks_sum(stacks, measure).value,
                          ht_alloc(shown, sizeof(ht_paths))};
    for (size_t i = 0; i < shown && !shape.whole_stacks; i++)
        ranking.paths[i] = paths_to(&ranking, &sites.items[i], how, shape.paths);
    return ranking;
}

void ht_ranking_release(ht_ranking *ranking)
{
    for (size_t i = 0; i < ranking->shown; i++)
        ht_sites_release(&ranking->paths[i].all);
    free(ranking->paths);
    ht_sites_release(&ranking->sites);
}
