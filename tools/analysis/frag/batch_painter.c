/* Order matters only among ranges that overlap. Those lie in the same zone of addresses, and so in one batch.
 */
#include "tools/analysis/frag/batch_painter.h"

#include <stdlib.h>

#include "tools/support/memory.h"

enum { ZONE_SHIFT = 15, BATCHES = 2048, BATCH_RANGES = 255 };

struct ht_batch_painter {
    ht_ranges *painted;
    /* By zone, modulo their count. */
    uint8_t counts[BATCHES];
    ht_range batches[BATCHES][BATCH_RANGES];
};

ht_batch_painter *ht_batch_painter_create(void)
{
    ht_batch_painter *painter = ht_alloc(1, sizeof *painter);
    painter->painted = ht_ranges_create();
    return painter;
}

void ht_batch_painter_destroy(ht_batch_painter *painter)
{
    ht_ranges_destroy(painter->painted);
    free(painter);
}

static void paint_batch(ht_batch_painter *painter, size_t at)
{
    for (size_t i = 0; i < painter->counts[at]; i++)
        ht_ranges_paint(painter->painted, painter->batches[at][i]);
    painter->counts[at] = 0;
}

void ht_batch_paint(ht_batch_painter *painter, ht_range range)
{
    uint64_t first = range.start >> ZONE_SHIFT, last = (range.end - 1) >> ZONE_SHIFT;
    if (first == last) {
        size_t at = first % BATCHES;
        painter->batches[at][painter->counts[at]++] = range;
        if (painter->counts[at] == BATCH_RANGES)
            paint_batch(painter, at);
        return;
    }
    for (uint64_t zone = first; zone <= last && zone - first < BATCHES; zone++)
        paint_batch(painter, zone % BATCHES);
    ht_ranges_paint(painter->painted, range);
}

ht_ranges *ht_batch_painter_result(ht_batch_painter *painter)
{
    for (size_t at = 0; at < BATCHES; at++)
        paint_batch(painter, at);
    return painter->painted;
}
