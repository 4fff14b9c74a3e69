#include "tools/analysis/page/page_data.h"

#include <stdlib.h>

#include "tools/support/sort.h"

static void count_cells(ht_site_index *sites, const ht_heap_map *map)
{
    for (size_t i = 0; i < map->cells.count; i++)
        if (map->cells.items[i].fill)
            ht_site_numbered(sites, map->cells.items[i].site)->times_shown++;
}

static void order_sites(ht_page_data *page)
{
    ht_site_index *sites = &page->sites;
    count_cells(sites, &page->history.simulated);
    count_cells(sites, &page->history.real);
    for (size_t at = 0; at < page->history.snapshots.count; at++) {
        const ht_holder *holders = page->history.snapshots.items[at].holders;
        for (size_t i = 0; i < HT_HOLDERS && holders[i].live_bytes; i++)
            ht_site_numbered(sites, holders[i].site)->times_shown++;
    }
    for (size_t i = 0; i < page->frag.sites.count; i++) {
        const ht_pinning_site *pinner = &page->frag.sites.items[i];
        uint32_t number = ht_site_number(sites, pinner->stack);
        ht_site_numbered(sites, number)->pinned_bytes = pinner->pinned_bytes;
    }
    page->site_order = ht_site_index_order(sites);
    page->site_places = ht_places_in(page->site_order, sites->sites.count);
}

static ht_wrappers find_wrappers(const ht_report *report)
{
    const ht_ranking_shape shape = {.sites = 3, .paths = 4};
    ht_ranking ranking = ht_ranking_of(&report->stacks, report->pass->namer, HT_BY_PEAK, shape);
    ht_wrappers wrappers = ht_wrappers_of(&ranking, report->pass->namer);
    ht_ranking_release(&ranking);
    return wrappers;
}

static bool read_run(ht_page_data *page, ht_pass *pass, const ht_suppressions *suppressions, ht_error *error)
{
    if (!ht_report_read(&page->report, pass, suppressions, error))
        return false;
    page->sites = ht_site_index_of(&page->report);
    page->process_order = ht_processes_rank(&page->report.processes, HT_BY_PEAK);
    return ht_run_timeline_read(pass, &page->report, &page->run, error);
}

static bool read_trace(ht_page_data *page, ht_pass *pass, const ht_heap_options *heap,
                       const ht_suppressions *suppressions, ht_error *error)
{
    ht_report *report = &page->report;
    if (!ht_policies_compare(pass, heap, ht_report_begin(report, pass, suppressions), &page->policies, error))
        return false;
    ht_report_conclude(report);
    page->sites = ht_site_index_of(report);
    page->replay = &page->policies.results.items[page->policies.given];

    ht_timeline *timeline = &page->timeline;
    if (!ht_timeline_read(pass, &report->summary, page->replay->figures.first_failure, timeline, error) ||
        !ht_history_read(pass, timeline, page->replay, &page->sites, &page->history, error))
        return false;
    page->has_frag = !ht_failed(&timeline->why_no_pages);
    return !page->has_frag || ht_frag_explain(pass, timeline->most_pinned, &page->frag, error);
}

/* This cannot share a pass: it needs the orders, which depend on all the others. */
static bool read_ranges(ht_page_data *page, ht_pass *pass, ht_error *error)
{
    const ht_block_owners owners = {&page->report, &page->flame,      page->flame_leaves,
                                    &page->sites,  page->site_places, page->thread_places};
    return ht_time_ranges_read(pass, &page->timeline, &owners, &page->ranges, error);
}

bool ht_page_data_read(ht_page_data *page, ht_pass *pass, const ht_heap_options *heap,
                       const ht_suppressions *suppressions, ht_error *error)
{
    *page = (ht_page_data){0};
    const ht_report *report = &page->report;
    if (pass->merge ? !read_run(page, pass, suppressions, error)
                    : !read_trace(page, pass, heap, suppressions, error))
        return false;
    if (report->has_stacks)
        ht_report_find_growth(&page->report);
    page->flame_leaves = ht_alloc(report->stacks.count, sizeof *page->flame_leaves);
    page->flame = ht_flame_of(report, page->flame_leaves);
    page->wrappers = find_wrappers(report);
    order_sites(page);
    page->thread_order = ht_summary_rank_threads(&report->summary, HT_BY_PEAK);
    page->thread_places = ht_places_in(page->thread_order, report->summary.threads.count);
    return pass->merge || !report->has_stacks || read_ranges(page, pass, error);
}

void ht_page_data_release(ht_page_data *page)
{
    free(page->policies.results.items);
    ht_timeline_release(&page->timeline);
    ht_history_release(&page->history);
    ht_frag_release(&page->frag);
    free(page->run.columns.items);
    free(page->process_order);
    ht_time_ranges_release(&page->ranges);
    free(page->flame.items);
    free(page->flame_leaves);
    free(page->wrappers.names.items);
    ht_report_release(&page->report);
    ht_site_index_release(&page->sites);
    free(page->site_order);
    free(page->site_places);
    free(page->thread_order);
    free(page->thread_places);
}

uint32_t ht_page_data_stack_place(const ht_page_data *page, uint32_t stack)
{
    return page->site_places[ht_site_number(&page->sites, stack)];
}

uint32_t ht_page_data_thread_place(const ht_page_data *page, uint32_t thread)
{
    const ht_summary *summary = &page->report.summary;
    size_t low = 0, high = summary->threads.count - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (summary->threads.items[middle].id < thread)
            low = middle + 1;
        else
            high = middle;
    }
    return page->thread_places[low];
}
