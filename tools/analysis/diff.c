#include "tools/analysis/diff.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/groups.h"

enum { OVERVIEW_SITES = 3 };

/* Some stacks of one run. */
typedef struct {
    const ht_sites *stacks;
    ht_namer *namer;
} diff_side;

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

static void add_side(ht_map *joined, diff_side side, bool is_new, ht_group_by group_by, ht_measure measure)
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

/* The groups in which any figure differs. */
static ht_changes changes_between(diff_side before, diff_side after, ht_group_by group_by, ht_measure measure)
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

static ht_changes changes_by(diff_side before, diff_side after, ht_group_by group_by, ht_measure measure)
{
    ht_changes changes = changes_between(before, after, group_by, measure);
    while (changes.count && !ht_change_size(&changes.items[changes.count - 1], measure))
        changes.count--;
    return changes;
}

static ht_change_ranking rank_sites(diff_side before, diff_side after, ht_measure measure, size_t top)
{
    ht_sites old_index = ht_sites_index(before.stacks, before.namer, HT_SAME_SITE_FUNCTION, measure);
    ht_sites new_index = ht_sites_index(after.stacks, after.namer, HT_SAME_SITE_FUNCTION, measure);
    before.stacks = &old_index;
    after.stacks = &new_index;
    ht_changes sites = changes_by(before, after, HT_SAME_SITE_FUNCTION, measure);
    ht_change_ranking ranking = {.measure = measure};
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

static ht_change_ranking rank_stacks(diff_side before, diff_side after, ht_measure measure, size_t top)
{
    ht_changes stacks = changes_between(before, after, HT_SAME_USER_FUNCTIONS, measure);
    ht_change_ranking ranking = {.measure = measure};
    for (size_t i = 0; i < stacks.count && (!top || i < top); i++)
        HT_PUSH(ranking.rows)->site = stacks.items[i];
    ranking.other_sites = stacks.count - ranking.rows.count;
    free(stacks.items);
    return ranking;
}

static void compare(ht_diff *diff, const ht_listing *listing)
{
    diff_side before = {&diff->before.stacks, diff->before.pass->namer};
    diff_side after = {&diff->after.stacks, diff->after.pass->namer};
    diff->whole = (ht_change){.before = ht_sites_total(before.stacks), .after = ht_sites_total(after.stacks)};
    if (listing->whole_stacks) {
        *HT_PUSH(diff->rankings) =
            rank_stacks(before, after, listing->sort, ht_listing_top(listing, HT_JSON_SITES));
        return;
    }
    size_t top = ht_listing_top(listing, listing->sorted ? HT_SORTED_SITES : OVERVIEW_SITES);
    for (ht_measure measure = 0; measure <= HT_BY_TEMPORARY; measure++) {
        /* The overview goes past the calls only while it has found nothing. */
        if (listing->sorted ? measure != listing->sort : measure > HT_BY_CALLS && diff->rankings.count)
            continue;
        ht_change_ranking ranking = rank_sites(before, after, measure, top);
        if (ranking.rows.count)
            *HT_PUSH(diff->rankings) = ranking;
    }
}

bool ht_diff_read(ht_pass *before, ht_pass *after, const ht_suppressions *suppressions,
                  const ht_listing *listing, ht_diff *diff, ht_error *error)
{
    *diff = (ht_diff){0};
    ht_symbols *old_names = ht_namer_symbols(before->namer), *new_names = ht_namer_symbols(after->namer);
    if (!ht_report_read(&diff->before, before, suppressions, error) ||
        !ht_report_read(&diff->after, after, suppressions, error))
        return false;
    /* If one program is gone, its inlined functions are unknown, and the other side must match that. */
    if (ht_symbols_need_kept_names(old_names) || ht_symbols_need_kept_names(new_names)) {
        ht_symbols_ignore_inlining(old_names);
        ht_symbols_ignore_inlining(new_names);
    }
    compare(diff, listing);
    return true;
}

void ht_diff_release(ht_diff *diff)
{
    for (size_t i = 0; i < diff->rankings.count; i++) {
        for (size_t row = 0; row < diff->rankings.items[i].rows.count; row++)
            free(diff->rankings.items[i].rows.items[row].paths.items);
        free(diff->rankings.items[i].rows.items);
    }
    free(diff->rankings.items);
    ht_report_release(&diff->before);
    ht_report_release(&diff->after);
}
