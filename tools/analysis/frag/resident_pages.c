#include "tools/analysis/frag/resident_pages.h"

#include <stdlib.h>

enum {
    LEAST_MAPPED_BLOCK = 128 << 10,  /* a smaller block has no mapping of its own, so it lies in a heap */
    ALLOCATOR_TABLES_MAX = 16 << 20, /* with one part in so many of its heaps: */
    ALLOCATOR_TABLES_PARTS = 8,
    DIGIT_BITS = 11,
};

typedef struct {
    uint64_t start, end;
} extent;

/* A radix sort, since qsort of a million blocks would take as long as reading their trace. Frees `items`, or
 * returns it. */
static extent *sort_extents(extent *items, size_t count)
{
    uint64_t varying = 0;
    for (size_t i = 0; i < count; i++)
        varying |= items[i].start ^ items[0].start;
    extent *spare = ht_alloc(count + 1, sizeof *spare);
    for (unsigned shift; varying; varying &= ~(((UINT64_C(1) << DIGIT_BITS) - 1) << shift)) {
        shift = (unsigned)__builtin_ctzll(varying);
        size_t places[(1 << DIGIT_BITS) + 1] = {0};
        for (size_t i = 0; i < count; i++)
            places[(items[i].start >> shift) % (1 << DIGIT_BITS) + 1]++;
        for (size_t digit = 1; digit < HT_COUNT(places); digit++)
            places[digit] += places[digit - 1];
        for (size_t i = 0; i < count; i++)
            spare[places[(items[i].start >> shift) % (1 << DIGIT_BITS)]++] = items[i];
        extent *sorted = spare;
        spare = items;
        items = sorted;
    }
    free(spare);
    return items;
}

static extent *blocks_in_order(const ht_ledger *ledger, size_t *count)
{
    extent *blocks = ht_alloc(ledger->blocks.count + 1, sizeof *blocks);
    uint64_t cursor = 0;
    for (uint32_t id; (id = ht_map_next(&ledger->blocks, &cursor)) != HT_NO_ID;) {
        const ht_block *block = ht_ledger_block(ledger, id);
        if (block->size && block->address < INT64_MAX && block->size < INT64_MAX - HT_PAGE_SIZE)
            blocks[(*count)++] = (extent){block->address, block->address + block->size};
    }
    return sort_extents(blocks, *count);
}

typedef struct {
    ht_residency_cursor cursor;
    double *used_by_area;
    double bytes[HT_RSS_PINNED + 1];
    uint64_t reached;
} page_walk;

/* Counts the bytes from where the walk stands up to `end`. */
static void count_until(page_walk *walk, ht_rss_part part, uint64_t end)
{
    if (end > walk->reached)
        walk->bytes[part] += walk->cursor.residency
                                 ? ht_residency_count(&walk->cursor, walk->reached, end, walk->used_by_area)
                                 : (double)(end - walk->reached);
    walk->reached = ht_max(walk->reached, end);
}

static void walk_blocks(page_walk *walk, const extent *blocks, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        walk->reached = ht_max(walk->reached, blocks[i].start - blocks[i].start % HT_PAGE_SIZE);
        count_until(walk, HT_RSS_PINNED, blocks[i].start);
        count_until(walk, HT_RSS_LIVE, blocks[i].end);
        uint64_t next = i + 1 < count ? blocks[i + 1].start : UINT64_MAX;
        if (next < blocks[i].end + HT_PADDING_LIMIT)
            count_until(walk, HT_RSS_PADDING, next);
        else
            count_until(walk, HT_RSS_PINNED, ht_min(next, ht_round_up(blocks[i].end, HT_PAGE_SIZE)));
    }
}

void ht_resident_pages_add_block(ht_resident_pages *pages, uint64_t address, uint64_t size)
{
    if (!pages->look || !pages->look->areas.count)
        return;
    const ht_resident_area *areas = pages->look->areas.items;
    size_t at = pages->last_area;
    if (address < areas[at].start || address >= areas[at].end) {
        at = 0;
        for (size_t end = pages->look->areas.count; at + 1 < end;) {
            size_t middle = at + (end - at) / 2;
            *(areas[middle].start <= address ? &at : &end) = middle;
        }
    }
    pages->last_area = at;
    if (address >= areas[at].start && address < areas[at].end)
        pages->has_held[at] |= areas[at].kind == HT_AREA_HEAP ||
                               (areas[at].kind == HT_AREA_ANONYMOUS && size < LEAST_MAPPED_BLOCK);
}

static void share_out_rest(const page_walk *walk, const bool *has_held, ht_rss_parts *parts)
{
    const ht_residency *residency = walk->cursor.residency;
    uint64_t *bytes = parts->bytes, tables = 0, most_kept = 0;
    for (size_t i = 0; i < residency->areas.count; i++) {
        const ht_resident_area *area = &residency->areas.items[i];
        uint64_t rest = area->resident_bytes - ht_min(area->resident_bytes, (uint64_t)walk->used_by_area[i]);
        uint64_t mapped = ht_min(rest, area->mapped_bytes);
        bytes[HT_RSS_MAPPED] += mapped;
        rest -= mapped;
        bytes[HT_RSS_KEPT] += has_held[i] ? rest : 0;
        most_kept = ht_max(most_kept, has_held[i] ? rest : 0);
        tables += area->kind == HT_AREA_HEAP && !has_held[i] ? rest : 0;
        bytes[HT_RSS_STACKS] += area->kind == HT_AREA_STACK ? rest : 0;
        bytes[HT_RSS_GLOBALS] += area->kind == HT_AREA_DATA ? rest : 0;
    }
    parts->kept_in_one_area = most_kept > bytes[HT_RSS_KEPT] / 10 * 9;
    /* What looks like a heap but never held a block may be the allocator's tables, unless it is large. */
    uint64_t heaps = bytes[HT_RSS_LIVE] + bytes[HT_RSS_PADDING] + bytes[HT_RSS_PINNED] + bytes[HT_RSS_KEPT];
    if (tables <= ALLOCATOR_TABLES_MAX + heaps / ALLOCATOR_TABLES_PARTS)
        bytes[HT_RSS_KEPT] += tables;
    bytes[HT_RSS_FILES] = residency->file_bytes;
    parts->rss_bytes = residency->anonymous_bytes + residency->file_bytes;
}

void ht_resident_pages_split(const ht_resident_pages *pages, const ht_ledger *ledger, ht_rss_parts *parts)
{
    const ht_residency *residency = pages->look;
    size_t count = 0, areas = residency ? residency->areas.count : 0;
    extent *blocks = blocks_in_order(ledger, &count);
    page_walk walk = {.cursor.residency = residency,
                      .used_by_area = ht_alloc(areas + 1, sizeof *walk.used_by_area)};
    walk_blocks(&walk, blocks, count);
    for (size_t part = 0; part < HT_COUNT(walk.bytes); part++)
        parts->bytes[part] = (uint64_t)walk.bytes[part];
    if ((parts->located = residency)) {
        share_out_rest(&walk, pages->has_held, parts);
        parts->absent_bytes =
            ledger->totals.live_bytes - ht_min(ledger->totals.live_bytes, parts->bytes[HT_RSS_LIVE]);
    }
    uint64_t explained = 0;
    for (size_t part = 0; part < HT_RSS_UNEXPLAINED; part++)
        explained += parts->bytes[part];
    parts->bytes[HT_RSS_UNEXPLAINED] = parts->rss_bytes - ht_min(parts->rss_bytes, explained);
    parts->excess_bytes = explained - ht_min(parts->rss_bytes, explained);
    free(walk.used_by_area);
    free(blocks);
}
