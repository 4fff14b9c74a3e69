#include "tools/support/scan_result.h"

#include <stdlib.h>

#include "core/base/bytes.h"

void ht_scan_release(ht_scan *scan)
{
    for (size_t i = 0; i < scan->roots.count; i++)
        free(scan->roots.items[i]);
    free(scan->failure);
    free(scan->roots.items);
    free(scan->reachable.items);
    free(scan->holders.items);
    free(scan->lost.items);
    free(scan->links.items);
    *scan = (ht_scan){0};
}

static uint8_t *make_room(ht_scan_bytes *out, size_t size)
{
    size_t used = out->count, last = used + size + HT_NUMBER_SIZE_MAX;
    *HT_AT(*out, last) = 0;
    return out->items + used;
}

static void put_number(ht_scan_bytes *out, uint64_t number)
{
    const uint8_t *end = ht_put_number(make_room(out, 0), number);
    out->count = (size_t)(end - out->items);
}

static void put_string(ht_scan_bytes *out, const char *string)
{
    const uint8_t *end = ht_put_string(make_room(out, strlen(string)), string);
    out->count = (size_t)(end - out->items);
}

static void put_way(ht_scan_bytes *out, const ht_scan *scan, const ht_held_way *way)
{
    put_number(out, way->root);
    put_number(out, way->blocks);
    put_number(out, way->holder_count);
    for (size_t i = 0; i < way->holder_count; i++)
        put_number(out, scan->holders.items[way->first_holder + i]);
}

static void put_reachable(ht_scan_bytes *out, const ht_scan *scan, const ht_reachable_stack *held)
{
    put_number(out, held->stack);
    put_number(out, held->bytes);
    put_number(out, held->blocks);
    put_way(out, scan, &held->way);
}

static void put_lost(ht_scan_bytes *out, const ht_scan *scan, size_t index)
{
    const ht_lost_block *block = &scan->lost.items[index];
    put_number(out, block->stack);
    put_number(out, block->size);
    put_number(out, block->link_count << 1 | block->indirect);
    for (size_t i = 0; i < block->link_count; i++)
        put_number(out, ht_zigzag(scan->links.items[block->first_link + i] - index));
}

ht_scan_bytes ht_scan_encode(const ht_scan *scan)
{
    ht_scan_bytes out = {0};
    put_string(&out, scan->failure ? scan->failure : "");
    put_number(&out, scan->event);
    put_number(&out, scan->stopped_us);
    put_number(&out, scan->doubts);
    put_number(&out, scan->roots.count);
    for (size_t i = 0; i < scan->roots.count; i++)
        put_string(&out, scan->roots.items[i]);
    put_number(&out, scan->reachable.count);
    for (size_t i = 0; i < scan->reachable.count; i++)
        put_reachable(&out, scan, &scan->reachable.items[i]);
    put_number(&out, scan->lost.count);
    for (size_t i = 0; i < scan->lost.count; i++)
        put_lost(&out, scan, i);
    for (size_t i = 0; i < scan->reachable.count; i++) {
        if (scan->reachable.items[i].other_way.blocks) {
            put_number(&out, i);
            put_way(&out, scan, &scan->reachable.items[i].other_way);
        }
    }
    return out;
}

ht_scan_bytes ht_scan_encode_failure(const char *cause)
{
    return ht_scan_encode(&(ht_scan){.failure = (char *)cause});
}

static uint32_t get_below(ht_bytes_cursor *in, size_t limit)
{
    in->failed |= limit == 0;
    return ht_get_bounded(in, (uint32_t)ht_min(limit - 1, UINT32_MAX));
}

static ht_held_way get_way(ht_bytes_cursor *in, size_t stack_limit, ht_scan *scan)
{
    ht_held_way way = {.first_holder = scan->holders.count};
    way.root = get_below(in, scan->roots.count);
    way.blocks = ht_get_number(in);
    way.holder_count = ht_get_number(in);
    for (size_t i = 0; i < way.holder_count && !in->failed; i++)
        *HT_PUSH(scan->holders) = get_below(in, stack_limit);
    return way;
}

static void get_reachable(ht_bytes_cursor *in, size_t stack_limit, ht_scan *scan)
{
    ht_reachable_stack *held = HT_PUSH(scan->reachable);
    held->stack = get_below(in, stack_limit);
    held->bytes = ht_get_number(in);
    held->blocks = ht_get_number(in);
    held->way = get_way(in, stack_limit, scan);
}

static void get_lost(ht_bytes_cursor *in, size_t stack_limit, uint32_t lost_count, ht_scan *scan)
{
    size_t index = scan->lost.count;
    ht_lost_block *block = HT_PUSH(scan->lost);
    block->stack = get_below(in, stack_limit);
    block->size = ht_get_number(in);
    uint64_t links_and_kind = ht_get_number(in);
    block->indirect = links_and_kind & 1;
    block->link_count = links_and_kind >> 1;
    block->first_link = scan->links.count;
    for (size_t i = 0; i < block->link_count && !in->failed; i++) {
        uint64_t target = index + ht_unzigzag(ht_get_number(in));
        in->failed |= target >= lost_count;
        *HT_PUSH(scan->links) = (uint32_t)target;
    }
}

ht_scan ht_scan_decode(const ht_scan_bytes *bytes, size_t stack_limit)
{
    if (bytes->count == 0)
        return (ht_scan){0};
    ht_bytes_cursor in = {.at = bytes->items, .end = bytes->items + bytes->count};
    const char *failure = ht_get_string(&in);
    ht_scan scan = {.taken = true, .failure = failure[0] ? ht_copy(failure) : NULL};
    scan.event = ht_get_number(&in);
    scan.stopped_us = ht_get_number(&in);
    scan.doubts = ht_get_number(&in);
    for (uint64_t count = ht_get_number(&in); scan.roots.count < count && !in.failed;)
        *HT_PUSH(scan.roots) = ht_copy(ht_get_string(&in));
    for (uint64_t count = ht_get_number(&in); scan.reachable.count < count && !in.failed;)
        get_reachable(&in, stack_limit, &scan);
    for (uint32_t count = ht_get_bounded(&in, UINT32_MAX); scan.lost.count < count && !in.failed;)
        get_lost(&in, stack_limit, count, &scan);
    while (in.at < in.end && !in.failed) {
        uint32_t place = get_below(&in, scan.reachable.count);
        if (place < scan.reachable.count)
            scan.reachable.items[place].other_way = get_way(&in, stack_limit, &scan);
    }
    if (!in.failed)
        return scan;
    ht_scan_release(&scan);
    return (ht_scan){.taken = true, .failure = ht_copy("the scan's result is cut off or damaged")};
}
