/* Follows the pointers from the roots, and sorts the blocks into reachable, lost and indirectly lost. */
#ifndef HT_SCAN_MARK_H
#define HT_SCAN_MARK_H

#include "tools/scan/roots.h"
#include "tools/support/scan_result.h"

/* Fills in the scan's arrays, and adds its doubts about what is lost. O(blocks + pointers). */
void ht_mark_blocks(const ht_capture *capture, const ht_blocks *blocks, const ht_roots *roots,
                    const ht_areas *unclaimed, ht_scan *scan);

#endif
