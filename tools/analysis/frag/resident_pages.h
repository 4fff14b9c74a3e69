/* Lays the live blocks over the pages that were resident. */
#ifndef HT_ANALYSIS_RESIDENT_PAGES_H
#define HT_ANALYSIS_RESIDENT_PAGES_H

#include "tools/analysis/frag/rss_parts.h"

/* Notes that the allocator has given out a block, so that the area around it is known to be its own. */
void ht_resident_pages_add_block(ht_resident_pages *pages, uint64_t address, uint64_t size);

/* Fills in the parts' sizes. Without a look, it goes by the RSS and the files that are there already. */
void ht_resident_pages_split(const ht_resident_pages *pages, const ht_ledger *ledger, ht_rss_parts *parts);

#endif
