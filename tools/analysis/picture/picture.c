#include "tools/analysis/picture/picture.h"

#include <stdlib.h>

#include "tools/analysis/picture/order.h"

static void count_cells(ht_site_index *sites, const ht_heap_map *map)
{
    for (size_t i = 0; i < map->cells.count; i++)
        if (map->cells.items[i].fill)
            ht_site_numbered(sites, map->cells.items[i].site)->times_shown++;
}

static void order_sites(ht_picture *picture)
{
    ht_site_index *sites = &picture->sites;
    count_cells(sites, &picture->history.simulated);
    count_cells(sites, &picture->history.real);
    for (size_t at = 0; at < picture->history.snapshots.count; at++) {
        const ht_holder *holders = picture->history.snapshots.items[at].holders;
        for (size_t i = 0; i < HT_HOLDERS && holders[i].live_bytes; i++)
            ht_site_numbered(sites, holders[i].site)->times_shown++;
    }
    for (size_t i = 0; i < picture->frag.sites.count; i++) {
        const ht_pinning_site *pinner = &picture->frag.sites.items[i];
        uint32_t number = ht_site_number(sites, pinner->stack);
        ht_site_numbered(sites, number)->pinned_bytes = pinner->pinned_bytes;
    }
    picture->site_order = ht_site_index_order(sites);
    picture->site_places = ht_places_in(picture->site_order, sites->sites.count);
}

static void order_threads(ht_picture *picture)
{
    const ht_summary *summary = &picture->report->summary;
    double *peaks = ht_alloc(summary->threads.count, sizeof *peaks);
    for (size_t i = 0; i < summary->threads.count; i++)
        peaks[i] = (double)summary->threads.items[i].totals.peak_bytes;
    picture->thread_order = ht_order_by_weight(peaks, summary->threads.count);
    picture->thread_places = ht_places_in(picture->thread_order, summary->threads.count);
    free(peaks);
}

static ht_names find_wrappers(const ht_report *report)
{
    const ht_ranking_shape shape = {.sites = 3, .paths = 4};
    ht_ranking ranking = ht_ranking_of(&report->stacks, report->namer, HT_BY_PEAK, shape);
    ht_names wrappers = ht_ranking_wrappers(&ranking, report->namer);
    ht_ranking_release(&ranking);
    return wrappers;
}

static bool compare_policies(ht_trace *trace, const ht_heap_options *heap, ht_picture *picture,
                             ht_error *error)
{
    if (!ht_policies_compare(trace, heap, &picture->policies, error))
        return false;
    picture->replay = picture->policies.results.items;
    while (picture->replay->heap.policy != heap->policy)
        picture->replay++;
    return true;
}

bool ht_picture_take(ht_trace *trace, const ht_report *report, const ht_heap_options *heap,
                     ht_picture *picture, ht_error *error)
{
    *picture =
        (ht_picture){.report = report, .input = ht_trace_name(trace), .sites = ht_site_index_of(report)};
    picture->has_stacks = ht_report_has_stacks(report);

    ht_timeline *timeline = &picture->timeline;
    if (!compare_policies(trace, heap, picture, error) ||
        !ht_timeline_read(trace, report->summary.last_time_ms, picture->replay->figures.first_failure,
                          timeline, error) ||
        !ht_history_read(trace, timeline, picture->replay, &picture->sites, &picture->history, error))
        return false;
    picture->has_frag = !ht_failed(&timeline->why_no_pages);
    if (picture->has_frag &&
        !ht_frag_explain(trace, report->namer, timeline->most_pinned, &picture->frag, error))
        return false;
    picture->flame = ht_flame_of(report);
    picture->wrappers = find_wrappers(report);
    order_sites(picture);
    order_threads(picture);
    return true;
}

void ht_picture_release(ht_picture *picture)
{
    free(picture->policies.results.items);
    ht_timeline_release(&picture->timeline);
    ht_history_release(&picture->history);
    ht_frag_release(&picture->frag);
    free(picture->flame.items);
    free(picture->wrappers.items);
    ht_site_index_release(&picture->sites);
    free(picture->site_order);
    free(picture->site_places);
    free(picture->thread_order);
    free(picture->thread_places);
}

uint32_t ht_picture_stack_place(const ht_picture *picture, uint32_t stack)
{
    return picture->site_places[ht_site_number(&picture->sites, stack)];
}

uint32_t ht_picture_thread_place(const ht_picture *picture, uint32_t thread)
{
    const ht_summary *summary = &picture->report->summary;
    size_t low = 0, high = summary->threads.count - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (summary->threads.items[middle].id < thread)
            low = middle + 1;
        else
            high = middle;
    }
    return picture->thread_places[low];
}
