#include "tools/analysis/sites/ranking.h"

#include <stdlib.h>

double ht_ranking_share(const ht_ranking *ranking, const ht_site *site)
{
    return (double)ht_measured(&site->figures, ranking->measure) /
           (double)ht_measured(&ranking->total, ranking->measure);
}

static void add_paths(ht_ranking *ranking, const ht_sites *stacks, ht_namer *namer, size_t paths)
{
    ht_group_by group_by = ranking->with_lines ? HT_SAME_CALLER_LINES : HT_SAME_CALLERS;
    ht_map listed = ht_map_of(sizeof(uint64_t));
    for (size_t i = 0; i < ranking->rows.count; i++)
        ht_map_at(&listed, ranking->rows.items[i].site.key);
    /* Merged first, since an index of a million stacks would double the memory. */
    ht_sites merged = ht_sites_paths(stacks, &listed, namer, group_by, ranking->measure);
    ht_sites index = ht_sites_index(&merged, namer, HT_SAME_SITE, ranking->measure);
    free(merged.items);
    ht_map_clear(&listed);
    for (size_t i = 0; i < ranking->rows.count; i++) {
        ht_ranked_site *row = &ranking->rows.items[i];
        size_t allowed = ht_max(1, (size_t)(ht_ranking_share(ranking, &row->site) * (double)paths + 0.5));
        ht_sites members = ht_sites_with_key(&index, row->site.key);
        row->paths = ht_sites_group(&members, namer, group_by, ranking->measure);
        size_t all = row->paths.count, least = ranking->with_lines ? 1 : 0;
        row->paths.count = paths ? ht_min(all, allowed) : all;
        while (paths && row->paths.count > least &&
               ht_ranking_share(ranking, &row->paths.items[row->paths.count - 1]) < HT_SLIGHT_SHARE)
            row->paths.count--;
        row->other_paths = all - row->paths.count;
        for (size_t path = row->paths.count; path < all; path++)
            ht_figures_add(&row->others, &row->paths.items[path].figures);
    }
    free(index.items);
}

ht_ranking ht_ranking_of(const ht_sites *stacks, ht_namer *namer, ht_measure measure, ht_ranking_shape shape)
{
    ht_ranking ranking = {.measure = measure, .with_lines = shape.with_lines};
    ht_sites sites = shape.whole_stacks
                         ? ht_sites_distinct(stacks, namer, measure, shape.sites ? shape.sites + 1 : 0)
                         : ht_sites_group(stacks, namer, HT_SAME_SITE, measure);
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
    if (!shape.whole_stacks)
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
