/* A trace thinned to a few hundred moments, with the real pages' figures at each. */
#ifndef HT_ANALYSIS_PAGE_TIMELINE_H
#define HT_ANALYSIS_PAGE_TIMELINE_H

#include "tools/analysis/frag/frag.h"
#include "tools/analysis/page/heap_map.h"
#include "tools/analysis/replay.h"

/* The heap just after an event. A `most_` figure is the highest since the point before, so that thinning
 * hides no peak. */
typedef struct {
    uint64_t event;
    uint64_t time_ms;
    uint64_t live_bytes, most_live_bytes;
    uint64_t pinned_bytes, most_pinned_bytes;
    uint64_t rss_bytes, rss_event; /* of the latest sample, without the recorder's own memory; 0 if none */
} ht_timeline_point;

typedef struct {
    HT_ARRAY(ht_timeline_point) points; /* the first is before any chosen event, the last after them all */
    HT_ARRAY(ht_rss_sample) rss;        /* a few hundred: of each run of samples, the highest and the last */
    ht_replay replay;      /* the simulated heap at the end; a sampled trace has none, and no addresses */
    ht_layout most_pinned; /* unless there are no pages */
    ht_address_space addresses; /* closed */
    ht_error why_no_pages;      /* set if the addresses are not real, so that pinned bytes mean nothing */
} ht_timeline;

/* Takes one pass, which `also` shares. The points are even in events and, so that pauses show, in time. They
 * include the peak, the most pinned bytes, the moment of --at and `wanted_event`. Release the
 * result also after a failure. */
bool ht_timeline_read(ht_pass *pass, const ht_heap_options *heap, uint64_t wanted_event, ht_observer also,
                      ht_timeline *timeline, ht_error *error);
void ht_timeline_release(ht_timeline *timeline);

#endif
