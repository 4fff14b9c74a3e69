#include "tools/analysis/diff.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/groups.h"

uint64_t ht_change_size(const ht_change *change, ht_measure measure)
{
    uint64_t before = ht_measured(&change->before, measure);
    uint64_t after = ht_measured(&change->after, measure);
    return ht_max(before, after) - ht_min(before, after);
}

static int by_size(const void *first, const void *second, void *context)
{
    const ht_change *a = first;
    const ht_change *b = second;
    const ht_measure order[] = {*(const ht_measure *)context, HT_BY_LIVE, HT_BY_BYTES, HT_BY_CALLS};
    for (size_t i = 0; i < HT_COUNT(order); i++)
        if (ht_change_size(a, order[i]) != ht_change_size(b, order[i]))
            return ht_change_size(a, order[i]) > ht_change_size(b, order[i]) ? -1 : 1;
    return a->key < b->key ? -1 : a != b;
}

static void add_side(ht_map *joined, ht_diff_side side, bool is_new, ht_group_by group_by, ht_measure measure)
{
    ht_sites sites = ht_sites_merge(side.stacks, side.namer, group_by, measure);
    for (size_t i = 0; i < sites.count; i++) {
        ht_change *change = ht_map_at(joined, sites.items[i].key);
        *(is_new ? &change->after : &change->before) = sites.items[i].figures;
        change->namer = side.namer;
        change->stack = sites.items[i].stack;
    }
    free(sites.items);
}

ht_changes ht_changes_between(ht_diff_side before, ht_diff_side after, ht_group_by group_by,
                              ht_measure measure)
{
    ht_map joined = ht_map_of(sizeof(ht_change));
    add_side(&joined, before, false, group_by, measure);
    add_side(&joined, after, true, group_by, measure);
    ht_changes changes = {0};
    for (uint32_t id = 0; id < joined.count; id++) {
        const ht_change *change = ht_map_record(&joined, id);
        if (memcmp(&change->before, &change->after, sizeof(ht_figures)) != 0)
            *HT_PUSH(changes) = *change;
    }
    ht_map_clear(&joined);
    if (changes.count)
        qsort_r(changes.items, changes.count, sizeof *changes.items, by_size, &measure);
    return changes;
}

static ht_changes changes_by(ht_diff_side before, ht_diff_side after, ht_group_by group_by,
                             ht_measure measure)
{
    ht_changes changes = ht_changes_between(before, after, group_by, measure);
    while (changes.count && !ht_change_size(&changes.items[changes.count - 1], measure))
        changes.count--;
    return changes;
}

ht_change_ranking ht_change_ranking_of(ht_diff_side before, ht_diff_side after, ht_measure measure,
                                       size_t top)
{
    ht_sites old_index = ht_sites_index(before.stacks, before.namer, HT_SAME_SITE_FUNCTION, measure);
    ht_sites new_index = ht_sites_index(after.stacks, after.namer, HT_SAME_SITE_FUNCTION, measure);
    before.stacks = &old_index;
    after.stacks = &new_index;
    ht_changes sites = changes_by(before, after, HT_SAME_SITE_FUNCTION, measure);
    ht_change_ranking ranking = {0};
    for (size_t i = 0; i < sites.count && (!top || i < top); i++) {
        ht_sites old_stacks = ht_sites_with_key(&old_index, sites.items[i].key);
        ht_sites new_stacks = ht_sites_with_key(&new_index, sites.items[i].key);
        before.stacks = &old_stacks;
        after.stacks = &new_stacks;
        *HT_PUSH(ranking.rows) =
            (ht_changed_site){sites.items[i], changes_by(before, after, HT_SAME_CALLERS, measure)};
    }
    ranking.other_sites = sites.count - ranking.rows.count;
    free(sites.items);
    free(old_index.items);
    free(new_index.items);
    return ranking;
}

void ht_change_ranking_release(ht_change_ranking *ranking)
{
    for (size_t i = 0; i < ranking->rows.count; i++)
        free(ranking->rows.items[i].paths.items);
    free(ranking->rows.items);
    *ranking = (ht_change_ranking){0};
}

ht_figures ht_diff_total(ht_diff_side side)
{
    ht_figures total = {0};
    for (size_t i = 0; i < side.stacks->count; i++)
        ht_figures_add(&total, &side.stacks->items[i].figures);
    return total;
}
