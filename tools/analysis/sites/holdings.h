/* Bytes by stack, as bytes by site. */
#ifndef HT_ANALYSIS_HOLDINGS_H
#define HT_ANALYSIS_HOLDINGS_H

#include "tools/analysis/sites/namer.h"

/* Merges the stacks by HT_SAME_SITE, largest site first. Each has its largest item's stack. The caller frees
 * the items. */
ht_bytes_by_stack ht_holdings_by_site(const ht_bytes_by_stack *stacks, ht_namer *namer);

#endif
