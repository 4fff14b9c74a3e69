#include "tools/analysis/sites/ranking.h"

#include <stdlib.h>
#include <string.h>

static const double slight_share = 0.01;

static double share_of(const ht_ranking *ranking, const ht_site *site)
{
    return (double)ht_measured(&site->figures, ranking->measure) /
           (double)ht_measured(&ranking->total, ranking->measure);
}

static void add_paths(ht_ranking *ranking, const ht_sites *stacks, ht_namer *namer, size_t paths)
{
    ht_group_by group_by = ranking->with_lines ? HT_SAME_CALLER_LINES : HT_SAME_CALLERS;
    ht_sites index = ht_sites_index(stacks, namer, HT_SAME_SITE, ranking->measure);
    for (size_t i = 0; i < ranking->rows.count; i++) {
        ht_ranked_site *row = &ranking->rows.items[i];
        size_t allowed = ht_max(1, (size_t)(share_of(ranking, &row->site) * (double)paths + 0.5));
        ht_sites members = ht_sites_with_key(&index, row->site.key);
        row->paths = ht_sites_group(&members, namer, group_by, ranking->measure);
        row->paths.count = ht_min(row->paths.count, allowed);
        size_t least = ranking->with_lines ? 1 : 0;
        while (row->paths.count > least &&
               share_of(ranking, &row->paths.items[row->paths.count - 1]) < slight_share)
            row->paths.count--;
    }
    free(index.items);
}

ht_ranking ht_ranking_of(const ht_sites *stacks, ht_namer *namer, ht_measure measure, ht_ranking_shape shape)
{
    ht_ranking ranking = {.measure = measure, .with_lines = shape.with_lines};
    ht_sites sites = ht_sites_group(stacks, namer, HT_SAME_SITE, measure);
    for (size_t i = 0; i < sites.count; i++) {
        ht_figures_add(&ranking.total, &sites.items[i].figures);
        if (!shape.sites || i < shape.sites || (shape.or_one_more && sites.count == shape.sites + 1)) {
            HT_PUSH(ranking.rows)->site = sites.items[i];
        } else {
            ranking.other_sites++;
            ht_figures_add(&ranking.others, &sites.items[i].figures);
        }
    }
    free(sites.items);
    add_paths(&ranking, stacks, namer, shape.paths);
    return ranking;
}

void ht_ranking_release(ht_ranking *ranking)
{
    for (size_t i = 0; i < ranking->rows.count; i++)
        free(ranking->rows.items[i].paths.items);
    free(ranking->rows.items);
    *ranking = (ht_ranking){0};
}

/* The name of the row's site or, if that has none, of its nearest caller that has. */
static const char *name_of(const ht_ranked_site *row, ht_namer *namer)
{
    const ht_location *site = ht_namer_site(namer, row->site.stack);
    const ht_location *callers[HT_SHORT_STACK_CALLERS];
    if (site && !site->named)
        site = ht_namer_callers(namer, row->site.stack, callers) ? callers[0] : NULL;
    return site && !ht_namer_passes_over(namer, site) ? ht_namer_short_name(namer, site) : "";
}

ht_names ht_ranking_wrappers(const ht_ranking *ranking, ht_namer *namer)
{
    ht_names names = {0};
    double share = 0;
    bool several_callers = false;
    for (size_t i = 0; i < ranking->rows.count; i++) {
        const ht_ranked_site *row = &ranking->rows.items[i];
        const char *name = name_of(row, namer);
        if (!strcasestr(name, "alloc") || share_of(ranking, &row->site) < slight_share)
            continue;
        share += share_of(ranking, &row->site);
        several_callers |= row->paths.count > 1;
        size_t at = 0;
        while (at < names.count && strcmp(names.items[at], name) != 0)
            at++;
        *HT_AT(names, at) = name;
    }
    if (share <= 0.5 || !several_callers)
        names.count = 0;
    return names;
}
