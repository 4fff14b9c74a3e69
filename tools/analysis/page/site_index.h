/* Numbers the call sites, by HT_SAME_SITE, so that other results can refer to them. The more that a site
 * holds at the peak, the lower its number. */
#ifndef HT_PAGE_SITE_INDEX_H
#define HT_PAGE_SITE_INDEX_H

#include "tools/analysis/report.h"

enum { HT_HEAVIEST_STACKS = 3 };

typedef struct {
    uint32_t heaviest[HT_HEAVIEST_STACKS]; /* places in the tally, by peak, as many as there are */
    /* The nearest callers, as far as all its stacks have the same; `callers_differ` if they then part. */
    const ht_location *callers[HT_SHORT_STACK_CALLERS];
    uint32_t caller_count;
    bool callers_differ;
    uint64_t times_shown; /* on the maps; for the caller to fill in */
} ht_site_details;

typedef struct {
    ht_sites sites;              /* by number */
    ht_site_details *details;    /* likewise */
    HT_ARRAY(uint32_t) of_stack; /* the site's number */
    uint32_t *order, *places;    /* of the numbers: what most deserves a place on the page comes first */
} ht_site_index;

ht_site_index ht_site_index_of(const ht_report *report);
void ht_site_index_release(ht_site_index *index);

/* The stack is one of the report's. */
static inline uint32_t ht_site_number(const ht_site_index *index, uint32_t stack)
{
    return index->of_stack.items[stack];
}

static inline uint32_t ht_site_place(const ht_site_index *index, uint32_t stack)
{
    return index->places[ht_site_number(index, stack)];
}

/* Orders the sites by the best place that each has under any measure, so that the first few hold the leaders
 * of all. The first `kept` of the earlier order keep their places. */
void ht_site_index_order(ht_site_index *index, uint32_t kept);

#endif
