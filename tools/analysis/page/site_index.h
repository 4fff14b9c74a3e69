/* Numbers the call sites, by HT_SAME_SITE, so that other results can refer to them. The more that a site
 * holds at the peak, the lower its number. */
#ifndef HT_ANALYSIS_PAGE_SITE_INDEX_H
#define HT_ANALYSIS_PAGE_SITE_INDEX_H

#include "tools/analysis/report.h"

enum { HT_HEAVIEST_STACKS = 3 };

typedef struct {
    uint64_t key;
    uint32_t stack_count;
    ht_site heaviest[HT_HEAVIEST_STACKS]; /* by peak, as many as there are */
    ht_figures figures;
    uint64_t growth_bytes; /* what its growing stacks gained */
    double growth_variance;
    /* The nearest callers, as far as all its stacks have the same; `callers_differ` if they then part. */
    const ht_location *callers[HT_SHORT_STACK_CALLERS];
    uint32_t caller_count;
    bool callers_differ;

    /* Further claims to a high rank, for the caller to fill in. */
    uint64_t pinned_bytes;
    uint64_t times_shown;
} ht_indexed_site;

typedef struct {
    ht_map sites;                /* of ht_indexed_site; the ids are the sites' numbers */
    HT_ARRAY(uint32_t) of_stack; /* the site's number */
} ht_site_index;

ht_site_index ht_site_index_of(const ht_report *report);
void ht_site_index_release(ht_site_index *index);

/* The stack is one of the report's. */
static inline uint32_t ht_site_number(const ht_site_index *index, uint32_t stack)
{
    return index->of_stack.items[stack];
}

static inline ht_indexed_site *ht_site_numbered(const ht_site_index *index, uint32_t number)
{
    return ht_map_record(&index->sites, number);
}

/* The sites' numbers, by the best place that each has under any figure. So the first few hold the leaders
 * of every figure. The first `kept` of an `earlier` order keep their places. The caller frees it. */
uint32_t *ht_site_index_order(const ht_site_index *index, const uint32_t earlier[], uint32_t kept);

#endif
