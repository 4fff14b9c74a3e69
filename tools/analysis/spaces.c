#include "tools/analysis/spaces.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/sites.h"
#include "tools/support/sort.h"

enum { LEAST_MAPPED_BYTES = 1 << 20, LEAST_MAPPED_SHARE = 20 };

static bool earns_mention(const ht_catalog *catalog, const ht_space_figures *space)
{
    if (strcmp(space->name, catalog->space ? catalog->space : HT_MALLOC_SPACE) == 0)
        return false;
    return strcmp(space->name, HT_MMAP_SPACE) != 0 ||
           space->peak_bytes >= ht_max(LEAST_MAPPED_BYTES, catalog->peak_rss / LEAST_MAPPED_SHARE);
}

/* The namer knows the wrappers of the chosen space alone. So a pool's own function is passed over here. */
static uint32_t beyond_pool_function(const ht_pass *pass, uint32_t stack)
{
    ht_walk walk = ht_walk_from_site(pass->namer, stack);
    const ht_location *site = ht_walk_next(&walk);
    uint32_t caller = stack >= HT_FIRST_FRAME ? pass->catalog->frames.items[stack].caller : HT_NO_STACK;
    bool reports = site && !site->inlined && caller >= HT_FIRST_FRAME && walk.next_frame == caller;
    const ht_location *beyond = reports ? ht_namer_site(pass->namer, caller) : NULL;
    return beyond && !ht_namer_is_standard(pass->namer, beyond) &&
                   ht_may_be_pool_function(site, ht_namer_short_name(pass->namer, site))
               ? caller
               : stack;
}

static ht_stack_bytes largest_site(const ht_pass *pass, const ht_space_figures *space)
{
    bool is_pool = strcmp(space->name, HT_MMAP_SPACE) != 0;
    ht_bytes_by_stack stacks = {0};
    for (size_t i = 0; i < space->at_peak.count; i++) {
        ht_stack_bytes held = space->at_peak.items[i];
        *HT_PUSH(stacks) =
            (ht_stack_bytes){is_pool ? beyond_pool_function(pass, held.stack) : held.stack, held.bytes};
    }
    ht_bytes_by_stack sites = ht_bytes_by_site(&stacks, pass->namer);
    ht_stack_bytes site =
        sites.count && sites.items[0].stack >= HT_FIRST_FRAME ? sites.items[0] : (ht_stack_bytes){0};
    free(stacks.items);
    free(sites.items);
    return site;
}

ht_other_spaces ht_other_spaces_of(const ht_pass *pass)
{
    const ht_space_list *all = &pass->catalog->spaces;
    uint32_t *order = HT_ORDER_BY(*all, peak_bytes);
    ht_other_spaces others = {0};
    for (size_t i = 0; i < all->count; i++) {
        const ht_space_figures *space = &all->items[order[i]];
        if (!earns_mention(pass->catalog, space))
            continue;
        if (others.count == HT_OTHER_SPACES_MAX) {
            others.more++;
            continue;
        }
        others.items[others.count++] = (ht_other_space){space, largest_site(pass, space)};
    }
    free(order);

    return others;
}
