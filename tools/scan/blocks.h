/* The live blocks in the order of their addresses, each with the words that it holds. */
#ifndef HT_SCAN_BLOCKS_H
#define HT_SCAN_BLOCKS_H

#include "core/calls/ledger.h"
#include "tools/scan/snapshot.h"

typedef struct {
    uint64_t address, size;
    size_t first_value; /* in the snapshot */
    uint32_t value_count;
    uint32_t stack;
} ht_scanned_block;

/* Blocks that lie close together. A slice of its addresses has about one block. */
typedef struct {
    unsigned slice_bits;
    uint32_t *first_in_slice; /* with one more at the end */
} ht_block_cluster;

typedef struct {
    ht_scanned_block *items;
    uint32_t count;
    ht_areas areas; /* of the clusters */
    HT_ARRAY(ht_block_cluster) clusters;
} ht_blocks;

/* O(blocks). */
ht_blocks ht_blocks_of(const ht_ledger *ledger, const ht_snapshot *snapshot);
void ht_blocks_release(ht_blocks *blocks);

/* An empty block counts as one byte, so that it can be pointed to. */
static inline uint64_t ht_block_end(const ht_scanned_block *block)
{
    return block->address + ht_max(block->size, 1);
}

/* The block that `address` points into, or HT_NO_ID. O(1) expected. */
uint32_t ht_blocks_find(const ht_blocks *blocks, uint64_t address);

#endif
