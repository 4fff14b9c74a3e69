#include "tools/scan/links.h"

enum { STRAY_ONE_IN = 16 };

/* A stack's link to itself counts its blocks. */
typedef struct {
    uint64_t stacks;
    uint64_t count;
} link_record;

static uint64_t key_of(uint32_t holder, uint32_t held)
{
    return (uint64_t)holder << 32 | held;
}

static void add(ht_map *links, uint32_t holder, uint32_t held)
{
    ((link_record *)ht_map_at(links, key_of(holder, held)))->count++;
}

static uint64_t count_of(const ht_map *links, uint32_t holder, uint32_t held)
{
    uint32_t id = ht_map_find(links, key_of(holder, held));
    return id == HT_NO_ID ? 0 : ((const link_record *)ht_map_record(links, id))->count;
}

ht_map ht_links_count(const ht_snapshot *snapshot, const ht_blocks *blocks)
{
    ht_map links = ht_map_of(sizeof(link_record));
    for (const ht_scanned_block *block = blocks->items; block < blocks->items + blocks->count; block++) {
        add(&links, block->stack, block->stack);
        for (uint32_t i = 0; i < block->value_count; i++) {
            uint32_t held = ht_blocks_find(blocks, ht_snapshot_value(snapshot, block->first_value + i));
            if (held != HT_NO_ID && blocks->items[held].stack != block->stack)
                add(&links, block->stack, blocks->items[held].stack);
        }
    }
    return links;
}

/* In a list whose nodes come from several stacks, those of a rare one point back to the others. */
bool ht_link_is_stray(const ht_map *links, uint32_t holder, uint32_t held)
{
    return count_of(links, holder, held) * STRAY_ONE_IN <= count_of(links, holder, holder) &&
           count_of(links, held, holder) * 2 <
               count_of(links, held, held); /* NOLINT(readability-suspicious-call-argument) */
}
