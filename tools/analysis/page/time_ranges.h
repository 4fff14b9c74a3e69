/* What the page needs to narrow its figures to a range of time, as --from and --to do. */
#ifndef HT_ANALYSIS_PAGE_TIME_RANGES_H
#define HT_ANALYSIS_PAGE_TIME_RANGES_H

#include "tools/analysis/page/flame.h"
#include "tools/analysis/page/site_index.h"
#include "tools/analysis/page/timeline.h"
#include "tools/support/memory.h"

/* What happened to each owner's blocks in each span of a trace, in a bounded number of records. An owner is a
 * site, a frame, a thread or a size class, numbered so that the most important come first.
 *
 * A range of spans counts only the blocks that were made in it. So the changes are kept apart by the span
 * that made the block, and a range's figures are the sums of the records that have both spans within it. */

typedef enum {
    HT_CHANGE_ALLOCATIONS,
    HT_CHANGE_BYTES_ALLOCATED,
    HT_CHANGE_BYTES_RELEASED,
    HT_CHANGE_TEMPORARY,
    HT_CHANGE_REALLOCATIONS,
    HT_CHANGE_FREES,
    HT_CHANGE_CROSS_THREAD_FREES,
    /* Only in a sampled trace. Those of bytes are divided by its `sample_bytes`, so that their sums fit. */
    HT_CHANGE_ALLOCATED_VARIANCE,
    HT_CHANGE_RELEASED_VARIANCE,
    HT_CHANGE_ALLOCATIONS_VARIANCE,
    HT_CHANGE_REALLOCATIONS_VARIANCE,
    HT_CHANGE_FREES_VARIANCE,
    HT_CHANGE_CROSS_THREAD_VARIANCE,
    HT_CHANGE_FIGURES
} ht_span_change_figure;

typedef struct {
    uint32_t owner;
    uint16_t made_in; /* the same as `span`, for what counts whenever the block was made */
    uint16_t span;
} ht_span_change_key;

typedef struct {
    ht_span_change_key key;
    uint64_t figures[HT_CHANGE_FIGURES];
} ht_span_change;

enum { HT_RECENT_CHANGES_BITS = 10 };

typedef struct {
    ht_map records; /* of ht_span_change */
    uint32_t most_records;
    uint32_t owner_count;
    uint32_t kept_owners; /* the first so many have records of their own */
    uint32_t *heirs;      /* by owner: the kept owner that it counts in, or HT_NO_ID */
    const uint32_t *parents;
    uint32_t recent[1 << HT_RECENT_CHANGES_BITS]; /* the ids of records, by a hash of their keys */
} ht_span_changes;

/* When the records run out, the last owners are given up, but never the first. If there are `parents`, which
 * outlive the result and come before their children, such an owner counts in its parent. */
ht_span_changes ht_span_changes_of(uint32_t owner_count, const uint32_t parents[], uint32_t most_records);
void ht_span_changes_release(ht_span_changes *changes);

/* The figures to add to, good until the next call; NULL if the owner counts nowhere. */
uint64_t *ht_span_changes_at(ht_span_changes *changes, ht_span_change_key key);

/* Gives up all but the first so many owners. */
void ht_span_changes_keep(ht_span_changes *changes, uint32_t owners);

/* A copy within tighter limits. */
ht_span_changes ht_span_changes_within(const ht_span_changes *changes, uint32_t owners,
                                       uint32_t most_records);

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
