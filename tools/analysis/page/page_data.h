/* All that the HTML page shows, as plain data. */
#ifndef HT_ANALYSIS_PAGE_H
#define HT_ANALYSIS_PAGE_H

#include "tools/analysis/findings.h"
#include "tools/analysis/frag/rss_parts.h"
#include "tools/analysis/heaps/parallel_replay.h"
#include "tools/analysis/page/flame.h"
#include "tools/analysis/page/history.h"
#include "tools/analysis/page/run_timeline.h"
#include "tools/analysis/page/time_ranges.h"

typedef struct {
    ht_report report;
    ht_findings findings;

    /* Only for a run. */
    ht_run_timeline run;
    uint32_t *process_order;

    /* Only for one trace. */
    ht_policy_comparison policies; /* without results, if that would take long and was not asked for */
    ht_timeline timeline;
    ht_history history;
    bool has_frag;
    ht_frag frag; /* when most bytes were pinned */
    ht_rss_parts rss;
    ht_time_ranges ranges; /* without edges, if there are no stacks */

    ht_flame flame;
    uint32_t *flame_leaves; /* by place among the report's stacks */
    ht_site_index sites;
    /* Those with the highest peaks come first, for a printer that has no room for all. */
    uint32_t *thread_order, *thread_places; /* of indexes into the summary's threads */
} ht_html_data;

/* Whether the user has asked about a particular simulated heap, rather than left the default. */
static inline bool ht_html_heap_is_chosen(const ht_heap_options *heap)
{
    return heap->policy != HT_FIRST_FIT || heap->heap_size;
}

/* Release the result also after a failure. */
bool ht_html_data_read(ht_html_data *page, ht_pass *pass, const ht_heap_options *heap,
                       const ht_suppressions *suppressions, ht_error *error);
void ht_html_data_release(ht_html_data *page);

/* The place in that order of a thread that has allocated, by its ID. */
uint32_t ht_html_data_thread_place(const ht_html_data *page, uint32_t thread);

#endif
