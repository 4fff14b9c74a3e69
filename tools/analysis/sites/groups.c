#include "tools/analysis/sites/groups.h"

#include <stdlib.h>

enum { MANY_STACKS = 1 << 18, SHARES = 32 };

/* Groups in the making. A group's place in `sites` is its id in `heaviest`. */
typedef struct {
    ht_map heaviest;
    ht_sites sites;
    ht_measure measure;
} merger;

typedef struct {
    uint64_t key;
    const ht_site *stack;
} heaviest_stack;

static merger merger_for(ht_measure measure)
{
    return (merger){.heaviest = ht_map_of(sizeof(heaviest_stack)), .measure = measure};
}

static void merge(merger *groups, const ht_site *stack, uint64_t key)
{
    uint32_t id = ht_map_id(&groups->heaviest, key);
    heaviest_stack *heaviest = ht_map_record(&groups->heaviest, id);
    ht_site *group = HT_AT(groups->sites, id);
    if (!heaviest->stack || ht_site_outranks(stack, heaviest->stack, groups->measure))
        heaviest->stack = stack;
    group->stack = heaviest->stack->stack;
    group->key = key;
    ht_figures_add(&group->figures, &stack->figures);
}

static ht_sites finish(merger *groups)
{
    ht_map_clear(&groups->heaviest);
    return groups->sites;
}

ht_sites ht_sites_merge(const ht_sites *stacks, ht_namer *namer, ht_group_by group_by, ht_measure measure)
{
    merger groups = merger_for(measure);
    for (size_t i = 0; i < stacks->count; i++)
        merge(&groups, &stacks->items[i], ht_namer_key(namer, stacks->items[i].stack, group_by));
    return finish(&groups);
}

ht_sites ht_sites_group(const ht_sites *stacks, ht_namer *namer, ht_group_by group_by, ht_measure measure)
{
    merger groups = merger_for(measure);
    for (size_t i = 0; i < stacks->count; i++)
        if (ht_measured(&stacks->items[i].figures, measure))
            merge(&groups, &stacks->items[i], ht_namer_key(namer, stacks->items[i].stack, group_by));
    ht_sites_rank(&groups.sites, measure);
    return finish(&groups);
}

ht_sites ht_sites_paths(const ht_sites *stacks, const ht_map *sites, ht_namer *namer, ht_group_by group_by,
                        ht_measure measure)
{
    merger groups = merger_for(measure);
    for (size_t i = 0; i < stacks->count; i++) {
        const ht_site *stack = &stacks->items[i];
        uint32_t site = ht_measured(&stack->figures, measure)
                            ? ht_map_find(sites, ht_namer_key(namer, stack->stack, HT_SAME_SITE))
                            : HT_NO_ID;
        if (site != HT_NO_ID)
            merge(&groups, stack, ht_namer_key(namer, stack->stack, group_by) + site * HT_GOLDEN);
    }
    return finish(&groups);
}

static int by_key(const void *first, const void *second)
{
    const ht_site *a = first;
    const ht_site *b = second;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    return a->stack < b->stack ? -1 : a != b;
}

ht_sites ht_sites_index(const ht_sites *stacks, ht_namer *namer, ht_group_by group_by, ht_measure measure)
{
    ht_sites index = {0};
    for (size_t i = 0; i < stacks->count; i++) {
        const ht_site *stack = &stacks->items[i];
        if (ht_measured(&stack->figures, measure))
            *HT_PUSH(index) =
                (ht_site){stack->stack, ht_namer_key(namer, stack->stack, group_by), stack->figures};
    }
    if (index.count)
        qsort(index.items, index.count, sizeof *index.items, by_key);
    return index;
}

ht_sites ht_sites_with_key(const ht_sites *index, uint64_t key)
{
    size_t first = 0;
    for (size_t end = index->count; first < end;) {
        size_t middle = first + (end - first) / 2;
        if (index->items[middle].key < key)
            first = middle + 1;
        else
            end = middle;
    }
    size_t count = 0;
    while (first + count < index->count && index->items[first + count].key == key)
        count++;
    return (ht_sites){.items = count ? &index->items[first] : NULL, .count = count};
}

static void keep_first(ht_sites *sites, size_t top, ht_measure measure)
{
    ht_sites_rank(sites, measure);
    sites->count = top ? ht_min(sites->count, top) : sites->count;
}

/* Tells apart, by their lines, the stacks of the first `count` families, and returns the first `top` (0:
 * all). There may be a million, so they are merged a share of the keys at a time. */
static ht_sites split_families(const ht_sites *stacks, const uint64_t *family_of, const ht_sites *families,
                               size_t count, ht_namer *namer, ht_measure measure, size_t top)
{
    ht_map chosen = ht_map_of(sizeof(uint64_t));
    for (size_t i = 0; i < count; i++)
        ht_map_at(&chosen, families->items[i].key);
    uint64_t *keys = ht_alloc(stacks->count, sizeof *keys);
    for (size_t i = 0; i < stacks->count; i++)
        if (ht_map_find(&chosen, family_of[i]) != HT_NO_ID)
            keys[i] = ht_namer_key(namer, stacks->items[i].stack, HT_SAME_LOCATIONS);
    ht_sites sites = {0};
    uint64_t shares = top && stacks->count > MANY_STACKS ? SHARES : 1;
    for (uint64_t share = 0; share < shares; share++) {
        merger groups = merger_for(measure);
        for (size_t i = 0; i < stacks->count; i++)
            if (keys[i] % shares == share && ht_map_find(&chosen, family_of[i]) != HT_NO_ID)
                merge(&groups, &stacks->items[i], keys[i]);
        for (size_t i = 0; i < sites.count; i++)
            *HT_PUSH(groups.sites) = sites.items[i];
        free(sites.items);
        sites = finish(&groups);
        keep_first(&sites, top, measure);
    }
    free(keys);
    ht_map_clear(&chosen);
    return sites;
}

/* A family is the stacks with the same real functions, which are cheap to find. No site outranks its own
 * family, so once `top` sites outrank the next family, the rest need no lines. */
ht_sites ht_sites_distinct(const ht_sites *stacks, ht_namer *namer, ht_measure measure, size_t top)
{
    uint64_t *family_of = ht_alloc(stacks->count, sizeof *family_of);
    merger groups = merger_for(measure);
    for (size_t i = 0; i < stacks->count; i++) {
        family_of[i] = top ? ht_namer_key(namer, stacks->items[i].stack, HT_SAME_REAL_FUNCTIONS) : 0;
        merge(&groups, &stacks->items[i], family_of[i]);
    }
    ht_sites families = finish(&groups);
    ht_sites_rank(&families, measure);
    ht_sites sites = {0};
    for (size_t count = top ? top : 1;; count *= 2) {
        count = ht_min(count, families.count);
        sites = split_families(stacks, family_of, &families, count, namer, measure, top);
        if (count == families.count ||
            (sites.count >= top && ht_site_outranks(&sites.items[top - 1], &families.items[count], measure)))
            break;
        free(sites.items);
    }
    free(families.items);
    free(family_of);
    return sites;
}
