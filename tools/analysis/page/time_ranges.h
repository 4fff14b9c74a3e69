/* What the page needs to narrow its figures to a range of time, as --from and --to do. */
#ifndef HT_ANALYSIS_PAGE_TIME_RANGES_H
#define HT_ANALYSIS_PAGE_TIME_RANGES_H

#include "tools/analysis/page/changes.h"
#include "tools/analysis/page/flame.h"
#include "tools/analysis/page/site_index.h"
#include "tools/analysis/page/timeline.h"

enum { HT_MOST_CHANGES = 40000 };

typedef struct ht_range_counter ht_range_counter;

typedef struct {
    /* The timeline's points at which a range can start or end. Span i is the calls after edge i, up to the
     * next. */
    HT_ARRAY(uint32_t) edges;
    ht_span_changes sites, threads; /* by their places */
    ht_span_changes frames;         /* by flame node, without its callees */
    ht_span_changes sizes;          /* by index into the summary's */
    uint32_t *frame_parents;
    ht_range_counter *counter;
} ht_time_ranges;

/* How the page numbers the owners of blocks. */
typedef struct {
    const ht_report *report;
    const ht_flame *flame;
    const uint32_t *flame_leaves; /* by place among the report's stacks */
    const ht_site_index *sites;

    const uint32_t *thread_places; /* by index into the summary's threads */
} ht_block_owners;

/* The observer is to get one pass as far as the timeline's last point, and may be relayed. */
ht_observer ht_time_ranges_begin(ht_time_ranges *ranges, const ht_timeline *timeline,
                                 const ht_block_owners *owners);
void ht_time_ranges_release(ht_time_ranges *ranges);

#endif
