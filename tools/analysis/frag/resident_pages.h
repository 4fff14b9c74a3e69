/* Lays the live blocks over the pages that were resident. */
#ifndef HT_ANALYSIS_RESIDENT_PAGES_H
#define HT_ANALYSIS_RESIDENT_PAGES_H

#include "tools/analysis/frag/rss_parts.h"

/* Fills in the parts' sizes. Without `residency`, it goes by the RSS and the files that are there already.
 * `bytes_allocated` is of the whole trace, and bounds what the allocator can have kept. */
void ht_resident_pages_split(const ht_ledger *ledger, const ht_residency *residency, uint64_t bytes_allocated,
                             ht_rss_parts *parts);

#endif
