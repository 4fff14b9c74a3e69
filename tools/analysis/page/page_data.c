#include "tools/analysis/page/page_data.h"

#include <stdlib.h>

#include "tools/analysis/pass/relay.h"
#include "tools/support/sort.h"

enum { MOST_RANGED_SITES = 500, MOST_COMPARED_CALLS = 1000000 };

static void count_cells(ht_site_index *sites, const ht_heap_map *map)
{
    for (size_t i = 0; i < map->cells.count; i++)
        if (map->cells.items[i].fill)
            sites->details[map->cells.items[i].site].times_shown++;
}

/* The sites that have figures for ranges were counted by their places, and must keep them. */
static void promote_shown_sites(ht_html_data *page)
{
    ht_site_index *sites = &page->sites;
    count_cells(sites, &page->history.simulated);
    count_cells(sites, &page->history.real);
    for (size_t at = 0; at < page->history.snapshots.count; at++) {
        const ht_holder *holders = page->history.snapshots.items[at].sites;
        for (size_t i = 0; i < HT_HOLDERS && holders[i].live.value; i++)
            sites->details[holders[i].owner].times_shown++;
    }
    for (size_t i = 0; i < page->frag.sites.count; i++)
        ht_tally_add(page->report.tally, page->frag.sites.items[i].stack, HT_PINNED_BYTES,
                     ht_exact(page->frag.sites.items[i].pinned_bytes));
    ht_span_changes_keep(&page->ranges.sites, MOST_RANGED_SITES);
    ht_site_index_order(sites, page->ranges.sites.kept_owners);
}

static void number_owners(ht_html_data *page)
{
    ht_report *report = &page->report;
    ht_report_judge(report, HT_GROWTH_IF_PLAIN, &(ht_error){0});
    report->other_spaces = ht_other_spaces_of(report->pass);
    page->sites = ht_site_index_of(report);

    page->flame_leaves = ht_alloc(ht_tally_stack_count(report->tally), sizeof *page->flame_leaves);
    page->flame = ht_flame_of(report, page->flame_leaves);
    page->thread_order = ht_summary_rank_threads(&report->summary, HT_PEAK_BYTES);
    page->thread_places = ht_places_in(page->thread_order, report->summary.threads.count);
}

static bool read_run(ht_html_data *page, ht_pass *pass, ht_report_request request, ht_error *error)
{
    if (!ht_report_read(&page->report, pass, request, error))
        return false;
    number_owners(page);
    page->process_order = HT_ORDER_BY(page->report.processes, figures.of[HT_PEAK_BYTES].value);
    return ht_run_timeline_read(&page->report, page->process_order, &page->run, error);
}

/* Two observers behind one relay. There are holes only if no block is left out, and then a step's event is
 * what an observer of events gets. */
typedef struct {
    ht_observer ranges, holes;
} relayed_pair;

static void feed_pair(void *self, const ht_step *step)
{
    const relayed_pair *pair = self;
    if (pair->ranges.self)
        pair->ranges.on_step(pair->ranges.self, step);
    if (pair->holes.self)
        pair->holes.on_event(pair->holes.self, step->event);
}

/* The second pass: where the blocks lay and who held them. It needs the points and the owners' numbers. */
static bool read_history(ht_html_data *page, ht_pass *pass, ht_error *error)
{
    const ht_block_owners owners = {&page->report, &page->flame, page->flame_leaves, &page->sites,
                                    page->thread_places};
    relayed_pair pair = {0};
    if (page->report.has_stacks)
        pair.ranges = ht_time_ranges_begin(&page->ranges, &page->timeline, &owners);
    ht_layout *layout = &page->timeline.most_pinned;
    ht_rss_finder finder;
    ht_observer splits_rss = {0};
    if (page->has_frag) {
        pair.holes = ht_layout_hole_finder(layout);
        bool chosen = ht_pass_has_moment(pass);
        splits_rss =
            ht_rss_finder_begin(&finder, pass, layout, chosen ? pass->at : layout->state.event, chosen);
    }
    ht_relay *relay = ht_relay_start((ht_observer){.on_step = feed_pair, .self = &pair}, NULL);
    ht_history_read(pass, &page->timeline, &page->sites, HT_OBSERVERS(ht_relay_observer(relay), splits_rss),
                    &page->history, error);
    ht_relay_finish(relay);
    if (page->has_frag && !ht_failed(error)) {
        page->frag = ht_frag_of(pass, layout);
        page->rss = ht_rss_finder_conclude(&finder, &page->frag);
    }
    return !ht_failed(error);
}

static bool compare_policies(ht_html_data *page, ht_pass *pass, const ht_heap_options *heap, ht_error *error)
{
    return ht_policies_compare(pass, heap, (ht_observer){0}, &page->policies, error);
}

/* The other policies take as long as all the rest of the page, and say little about a program that runs on a
 * real allocator. So a recording gets them only if it is short, or if the user asked about a heap. Where a
 * heap may fail they come first, so that the timeline can have a point there. */
static bool read_trace(ht_html_data *page, ht_pass *pass, const ht_heap_options *heap,
                       ht_report_request request, ht_error *error)
{
    bool may_fail = !pass->catalog->recorded || ht_html_heap_is_chosen(heap);
    if (pass->sample_bytes && (may_fail || heap->align || heap->header))
        return ht_pass_require_every_block(pass, "a simulated heap", error);
    if (may_fail && !compare_policies(page, pass, heap, error))
        return false;
    uint64_t failure =
        may_fail ? page->policies.results.items[page->policies.given].figures.first_failure : 0;
    if (!ht_timeline_read(pass, heap, failure, ht_report_begin(&page->report, pass, request), &page->timeline,
                          error))
        return false;
    ht_report_conclude(&page->report);
    number_owners(page);
    page->has_frag = !ht_failed(&page->timeline.why_no_pages);
    if (!read_history(page, pass, error))
        return false;
    promote_shown_sites(page);
    bool has_every_block = !pass->sample_bytes && !pass->catalog->process.attached;
    return may_fail || !has_every_block || pass->event > MOST_COMPARED_CALLS ||
           compare_policies(page, pass, heap, error);
}

bool ht_html_data_read(ht_html_data *page, ht_pass *pass, const ht_heap_options *heap,
                       const ht_suppressions *suppressions, ht_error *error)
{
    *page = (ht_html_data){0};
    ht_report_request request = {.suppressions = suppressions, .growth = pass->at == HT_LAST_EVENT};
    if (!(pass->merge ? read_run(page, pass, request, error) : read_trace(page, pass, heap, request, error)))
        return false;
    bool is_about_heap = !pass->merge && (!pass->catalog->recorded || ht_html_heap_is_chosen(heap));
    page->findings =
        ht_findings_of((ht_evidence){&page->report, page->has_frag ? &page->frag : NULL, &page->rss,
                                     is_about_heap ? &page->timeline.replay : NULL, &page->policies});
    return true;
}

void ht_html_data_release(ht_html_data *page)
{
    free(page->findings.items);
    free(page->policies.results.items);
    ht_timeline_release(&page->timeline);
    ht_history_release(&page->history);
    ht_frag_release(&page->frag);
    ht_rss_parts_release(&page->rss);
    free(page->run.columns.items);
    free(page->process_order);
    ht_time_ranges_release(&page->ranges);
    free(page->flame.items);
    free(page->flame_leaves);

    ht_report_release(&page->report);
    ht_site_index_release(&page->sites);

    free(page->thread_order);
    free(page->thread_places);
}

uint32_t ht_html_data_thread_place(const ht_html_data *page, uint32_t thread)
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
