#include "tools/analysis/page/site_index.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/groups.h"
#include "tools/support/sort.h"

enum { CLAIMS = 10 };

static void keep_common_callers(ht_indexed_site *site, ht_namer *namer, uint32_t stack)
{
    if (site->stack_count == 0) {
        site->caller_count = (uint32_t)ht_namer_callers(namer, stack, site->callers);
        return;
    }
    const ht_location *callers[HT_SHORT_STACK_CALLERS];
    size_t count = ht_namer_callers(namer, stack, callers);
    uint32_t common = 0;
    while (common < ht_min(count, site->caller_count) &&
           strcmp(callers[common]->function, site->callers[common]->function) == 0)
        common++;
    site->callers_differ |= common < ht_max(count, site->caller_count);
    site->caller_count = common;
}

ht_site_index ht_site_index_of(const ht_report *report)
{
    ht_site_index index = {.sites = ht_map_of(sizeof(ht_indexed_site))};
    ht_sites at_peak = ht_sites_group(&report->stacks, report->pass->namer, HT_SAME_SITE, HT_BY_PEAK);
    for (size_t i = 0; i < at_peak.count; i++)
        ht_map_id(&index.sites, at_peak.items[i].key);
    free(at_peak.items);

    ht_sites stacks = {0};
    for (size_t i = 0; i < report->stacks.count; i++)
        *HT_PUSH(stacks) = report->stacks.items[i];
    ht_sites_rank(&stacks, HT_BY_PEAK);
    for (size_t i = 0; i < stacks.count; i++) {
        uint32_t number =
            ht_map_id(&index.sites, ht_namer_key(report->pass->namer, stacks.items[i].stack, HT_SAME_SITE));
        *HT_AT(index.of_stack, stacks.items[i].stack) = number;
        ht_indexed_site *site = ht_site_numbered(&index, number);
        if (site->stack_count < HT_HEAVIEST_STACKS)
            site->heaviest[site->stack_count] = stacks.items[i];
        keep_common_callers(site, report->pass->namer, stacks.items[i].stack);
        site->stack_count++;
        ht_figures_add(&site->figures, &stacks.items[i].figures);
    }
    free(stacks.items);
    for (size_t i = 0; i < report->growth.stacks.count; i++) {
        const ht_growing_stack *growing = &report->growth.stacks.items[i];
        ht_indexed_site *site = ht_site_numbered(&index, *HT_AT(index.of_stack, growing->stack));
        site->growth_bytes += growing->figures.gained_bytes;
        site->growth_variance += growing->figures.gained_variance;
    }
    return index;
}

void ht_site_index_release(ht_site_index *index)
{
    ht_map_clear(&index->sites);
    free(index->of_stack.items);
}

static uint64_t claim_of(const ht_indexed_site *site, unsigned claim)
{
    const ht_figures *figures = &site->figures;
    const uint64_t claims[CLAIMS] = {
        figures->peak_bytes,  figures->live_bytes,    figures->leaked_bytes, figures->bytes_allocated,
        figures->allocations, figures->reallocations, figures->temporary,    site->pinned_bytes,
        site->times_shown,    site->growth_bytes,
    };
    return claims[claim];
}

uint32_t *ht_site_index_order(const ht_site_index *index, const uint32_t earlier[], uint32_t kept)
{
    uint32_t count = index->sites.count;
    double *amounts = ht_alloc(count, sizeof *amounts), *merits = ht_alloc(count, sizeof *merits);
    for (unsigned claim = 0; claim < CLAIMS; claim++) {
        for (uint32_t number = 0; number < count; number++)
            amounts[number] = (double)claim_of(ht_site_numbered(index, number), claim);
        uint32_t *order = ht_order_by_weight(amounts, count);
        for (uint32_t place = 0; place < count && amounts[order[place]] > 0; place++)
            if (merits[order[place]] < count - place)
                merits[order[place]] = count - place;
        free(order);
    }
    for (uint32_t place = 0; place < kept; place++)
        merits[earlier[place]] = 2.0 * count - place;
    uint32_t *order = ht_order_by_weight(merits, count);
    free(amounts);
    free(merits);
    return order;
}
