/* Shares a layout's pinned bytes out among sites, and draws the conclusions. */
#ifndef HT_ANALYSIS_FRAG_BLAME_H
#define HT_ANALYSIS_FRAG_BLAME_H

#include "tools/analysis/frag/frag.h"
#include "tools/analysis/frag/layout.h"

/* Fills `sites`, `hole_sites` and `never_used_bytes`. The blocks' tags become places in `sites`. */
void ht_blame_sites(ht_layout *layout, ht_namer *namer, ht_frag *frag);

/* After that: fills each site's `releasable_bytes`, `findings` and `verdict`. */
void ht_blame_conclude(const ht_layout *layout, ht_frag *frag);

#endif
