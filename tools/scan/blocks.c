#include "tools/scan/blocks.h"

#include <stdlib.h>

enum { DIGIT_BITS = 11, DIGITS = 1 << DIGIT_BITS, CLUSTER_GAP = 64 << 20 };

/* A radix sort, which passes over the digits that all addresses share. */
static void sort_by_address(ht_blocks *blocks)
{
    uint64_t differing = 0;
    for (uint32_t i = 0; i < blocks->count; i++)
        differing |= blocks->items[i].address ^ blocks->items[0].address;
    ht_scanned_block *from = blocks->items, *to = ht_alloc(blocks->count, sizeof *to);
    while (differing) {
        unsigned shift = (unsigned)__builtin_ctzll(differing);
        differing &= ~((uint64_t)(DIGITS - 1) << shift);
        uint32_t starts[DIGITS + 1] = {0};
        for (uint32_t i = 0; i < blocks->count; i++)
            starts[(from[i].address >> shift) % DIGITS + 1]++;
        for (size_t digit = 1; digit < DIGITS; digit++)
            starts[digit] += starts[digit - 1];
        for (uint32_t i = 0; i < blocks->count; i++)
            to[starts[(from[i].address >> shift) % DIGITS]++] = from[i];
        blocks->items = to;
        to = from;
        from = blocks->items;
    }
    free(to);
}

static void find_values(ht_blocks *blocks, const ht_snapshot *snapshot)
{
    size_t page = 0;
    for (uint32_t i = 0; i < blocks->count; i++) {
        ht_scanned_block *block = &blocks->items[i];
        block->first_value = ht_snapshot_rank(snapshot, block->address, &page);
        size_t end_page = page, end = ht_snapshot_rank(snapshot, block->address + block->size, &end_page);
        block->value_count = (uint32_t)ht_min(end - block->first_value, UINT32_MAX);
    }
}

static void add_cluster(ht_blocks *blocks, ht_area area, uint32_t first, uint32_t past)
{
    unsigned bits = ht_log2((area.end - area.start) / (past - first) + 1);
    size_t slices = ((area.end - area.start) >> bits) + 1;
    uint32_t *firsts = ht_alloc(slices + 1, sizeof *firsts);
    for (size_t slice = 0; slice <= slices; slice++) {
        while (first < past && (blocks->items[first].address - area.start) >> bits < slice)
            first++;
        firsts[slice] = first;
    }
    *HT_PUSH(blocks->areas) = area;
    *HT_PUSH(blocks->clusters) = (ht_block_cluster){bits, firsts};
}

static void find_clusters(ht_blocks *blocks)
{
    for (uint32_t first = 0, past; first < blocks->count; first = past) {
        ht_area area = {blocks->items[first].address, ht_block_end(&blocks->items[first])};
        for (past = first + 1; past < blocks->count && blocks->items[past].address < area.end + CLUSTER_GAP;)
            area.end = ht_max(area.end, ht_block_end(&blocks->items[past++]));
        add_cluster(blocks, area, first, past);
    }
}

ht_blocks ht_blocks_of(const ht_ledger *ledger, const ht_snapshot *snapshot)
{
    ht_blocks blocks = {.items = ht_alloc(ledger->blocks.count, sizeof *blocks.items)};
    uint64_t cursor = 0;
    for (uint32_t id; (id = ht_map_next(&ledger->blocks, &cursor)) != HT_NO_ID;) {
        const ht_block *block = ht_ledger_block(ledger, id);
        blocks.items[blocks.count++] =
            (ht_scanned_block){.address = block->address, .size = block->size, .stack = block->stack};
    }
    sort_by_address(&blocks);
    find_values(&blocks, snapshot);
    find_clusters(&blocks);
    return blocks;
}

void ht_blocks_release(ht_blocks *blocks)
{
    for (size_t i = 0; i < blocks->clusters.count; i++)
        free(blocks->clusters.items[i].first_in_slice);
    free(blocks->clusters.items);
    free(blocks->areas.items);
    free(blocks->items);
}

uint32_t ht_blocks_find(const ht_blocks *blocks, uint64_t address)
{
    size_t at = ht_areas_find(&blocks->areas, address);
    if (at == blocks->areas.count)
        return HT_NO_ID;
    const ht_block_cluster *cluster = &blocks->clusters.items[at];
    size_t slice = (address - blocks->areas.items[at].start) >> cluster->slice_bits;
    uint32_t after = cluster->first_in_slice[slice];
    for (uint32_t past = cluster->first_in_slice[slice + 1]; after < past;) {
        uint32_t middle = after + (past - after) / 2;
        if (blocks->items[middle].address > address)
            past = middle;
        else
            after = middle + 1;
    }
    return address < ht_block_end(&blocks->items[after - 1]) ? after - 1 : HT_NO_ID;
}
