#include "tools/analysis/sites/holdings.h"

#include <stdlib.h>

typedef struct {
    uint64_t key;
    uint64_t bytes;
    ht_stack_bytes largest;
} site_sum;

static int largest_first(const void *left, const void *right)
{
    const ht_stack_bytes *a = left, *b = right;
    return a->bytes != b->bytes ? (a->bytes < b->bytes ? 1 : -1)
                                : (a->stack > b->stack) - (a->stack < b->stack);
}

ht_bytes_by_stack ht_holdings_by_site(const ht_bytes_by_stack *stacks, ht_namer *namer)
{
    ht_map sums = ht_map_of(sizeof(site_sum));
    for (size_t i = 0; i < stacks->count; i++) {
        site_sum *sum = ht_map_at(&sums, ht_namer_key(namer, stacks->items[i].stack, HT_SAME_SITE));
        sum->bytes += stacks->items[i].bytes;
        if (stacks->items[i].bytes > sum->largest.bytes)
            sum->largest = stacks->items[i];
    }
    ht_bytes_by_stack sites = {0};
    for (uint32_t id = 0; id < sums.count; id++) {
        const site_sum *sum = ht_map_record(&sums, id);
        *HT_PUSH(sites) = (ht_stack_bytes){sum->largest.stack, sum->bytes};
    }
    ht_map_clear(&sums);
    if (sites.count)
        qsort(sites.items, sites.count, sizeof *sites.items, largest_first);
    return sites;
}
