#include "tools/analysis/spaces.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/holdings.h"
#include "tools/support/sort.h"

enum { LEAST_MAPPED_BYTES = 1 << 20, LEAST_MAPPED_SHARE = 20 };

static bool earns_mention(const ht_catalog *catalog, const ht_space_figures *space)
{
    if (strcmp(space->name, catalog->space ? catalog->space : HT_MALLOC_SPACE) == 0)
        return false;
    return strcmp(space->name, HT_MMAP_SPACE) != 0 ||
           space->peak_bytes >= ht_max(LEAST_MAPPED_BYTES, catalog->peak_rss / LEAST_MAPPED_SHARE);
}

ht_other_spaces ht_other_spaces_of(const ht_pass *pass)
{
    const ht_space_list *all = &pass->catalog->spaces;
    double *peaks = ht_alloc(all->count + 1, sizeof *peaks);
    for (size_t i = 0; i < all->count; i++)
        peaks[i] = (double)all->items[i].peak_bytes;
    uint32_t *order = ht_order_by_weight(peaks, all->count);
    ht_other_spaces others = {0};
    for (size_t i = 0; i < all->count; i++) {
        const ht_space_figures *space = &all->items[order[i]];
        if (!earns_mention(pass->catalog, space))
            continue;
        if (others.count == HT_OTHER_SPACES_MAX) {
            others.more++;
            continue;
        }
        ht_bytes_by_stack sites = ht_holdings_by_site(&space->at_peak, pass->namer);
        bool named = sites.count && sites.items[0].stack >= HT_FIRST_FRAME;
        others.items[others.count++] = (ht_other_space){space, named ? sites.items[0] : (ht_stack_bytes){0}};
        free(sites.items);
    }
    free(order);
    free(peaks);
    return others;
}
