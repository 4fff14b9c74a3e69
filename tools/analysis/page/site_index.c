#include "tools/analysis/page/site_index.h"

#include "tools/support/sort.h"

#include <string.h>

static ht_site_details details_of(const ht_site *site, ht_namer *namer)
{
    ht_site_details own = {0};
    own.caller_count = (uint32_t)ht_namer_callers(namer, site->stack, own.callers);
    ht_sites stacks = ht_sites_of(site->stacks, (ht_grouping){namer, HT_SAME_STACK, HT_PEAK_BYTES, true});
    for (size_t i = 0; i < stacks.count; i++) {
        if (i < HT_HEAVIEST_STACKS)
            own.heaviest[i] = stacks.places[i];
        const ht_location *callers[HT_SHORT_STACK_CALLERS];
        size_t count = ht_namer_callers(namer, stacks.items[i].stack, callers);
        uint32_t common = 0;
        while (common < ht_min(count, own.caller_count) &&
               strcmp(callers[common]->function, own.callers[common]->function) == 0)
            common++;
        own.callers_differ |= common < ht_max(count, own.caller_count);
        own.caller_count = common;
    }
    ht_sites_release(&stacks);
    return own;
}

ht_site_index ht_site_index_of(const ht_report *report)
{
    ht_grouping how = {report->pass->namer, HT_SAME_SITE, HT_PEAK_BYTES, true};
    ht_site_index index = {.sites = ht_sites_of(ht_all_stacks(report->tally), how)};
    index.details = ht_alloc(index.sites.count, sizeof *index.details);
    for (uint32_t number = 0; number < index.sites.count; number++) {
        const ht_site *site = &index.sites.items[number];
        index.details[number] = details_of(site, how.namer);
        for (size_t i = 0; i < site->stacks.count; i++)
            *HT_AT(index.of_stack, ht_tally_stack(report->tally, site->stacks.places[i])) = number;
    }
    ht_site_index_order(&index, 0);
    return index;
}

void ht_site_index_release(ht_site_index *index)
{
    ht_sites_release(&index->sites);
    free(index->details);
    free(index->of_stack.items);
    free(index->order);
    free(index->places);
}

void ht_site_index_order(ht_site_index *index, uint32_t kept)
{
    uint32_t count = (uint32_t)index->sites.count;
    unsigned ranked =
        ht_measures_shown_in(HT_IN_EXACT_PAGE) | HT_BIT(HT_LEAKED_BYTES) | HT_BIT(HT_PINNED_BYTES);
    double *amounts = ht_alloc(count, sizeof *amounts), *merits = ht_alloc(count, sizeof *merits);
    /* After the measures comes how often a site is shown. */
    for (ht_measure measure = 0; measure <= HT_MEASURE_COUNT; measure++) {
        if (measure < HT_MEASURE_COUNT && !(ranked & HT_BIT(measure)))
            continue;
        for (uint32_t number = 0; number < count; number++)
            amounts[number] = (double)(measure < HT_MEASURE_COUNT
                                           ? ht_stacks_sum(index->sites.items[number].stacks, measure).value
                                           : index->details[number].times_shown);
        uint32_t *order = ht_order_by_weight(amounts, count);
        for (uint32_t place = 0; place < count && amounts[order[place]] > 0; place++)
            merits[order[place]] = fmax(merits[order[place]], count - place);
        free(order);
    }
    for (uint32_t place = 0; place < kept; place++)
        merits[index->order[place]] = 2.0 * count - place;
    free(index->order);
    free(index->places);
    index->order = ht_order_by_weight(merits, count);
    index->places = ht_places_in(index->order, count);
    free(amounts);
    free(merits);
}
