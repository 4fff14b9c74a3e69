/* Paints ranges into a tree as ht_ranges_paint does, but in batches of neighbours. A program frees its blocks
 * in any order, and painting each at once would miss the cache several times. */
#ifndef HT_ANALYSIS_FRAG_BATCH_PAINTER_H
#define HT_ANALYSIS_FRAG_BATCH_PAINTER_H

#include "tools/support/ranges.h"

typedef struct ht_batch_painter ht_batch_painter;

ht_batch_painter *ht_batch_painter_create(void);
void ht_batch_painter_destroy(ht_batch_painter *painter);

void ht_batch_paint(ht_batch_painter *painter, ht_range range);

/* The tree, with all that has been painted so far. It is the painter's. */
ht_ranges *ht_batch_painter_result(ht_batch_painter *painter);

#endif
