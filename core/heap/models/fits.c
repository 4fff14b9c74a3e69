/* First, best, worst and next fit. */
#include "core/heap/heap.h"

static ht_geometry geometry(const ht_heap_options *options)
{
    uint64_t align = options->align ? options->align : 1;
    return (ht_geometry){.align = align,
                         .header = options->header,
                         .smallest_block = align,
                         .smallest_hole = 1,
                         .capacity = options->heap_size};
}

static ht_hole find_first(const ht_heap *heap, uint64_t size)
{
    return ht_holes_first(&heap->holes, size);
}

static ht_hole find_worst(const ht_heap *heap, uint64_t size)
{
    (void)size;
    return ht_holes_largest(&heap->holes);
}

static ht_hole find_next(const ht_heap *heap, uint64_t size)
{
    ht_hole hole = ht_holes_first_beyond(&heap->holes, size, heap->last_end);
    if (hole.extent.size >= size && hole.extent.index + hole.extent.size > heap->last_end)
        return hole;
    return ht_holes_first(&heap->holes, size);
}

static ht_hole find_best(const ht_heap *heap, uint64_t size)
{
    ht_spot spot = ht_tree_seek(&heap->by_size, size);
    if (ht_spot_key(spot) == HT_TREE_END)
        return ht_holes_top(&heap->holes);
    return ht_holes_beyond(&heap->holes, ht_spot_value(spot));
}

static void order_by_size(void *context, ht_extent hole, bool appears)
{
    ht_tree *by_size = &((ht_heap *)context)->by_size;
    ht_spot spot = ht_tree_seek_pair(by_size, hole.size, hole.index);
    if (appears)
        ht_tree_insert(by_size, spot, hole.size, hole.index);
    else
        ht_tree_remove(by_size, spot);
}

static bool knows(const ht_heap *heap, ht_extent hole)
{
    ht_spot spot = ht_tree_seek_pair(&heap->by_size, hole.size, hole.index);
    return ht_spot_key(spot) == hole.size && ht_spot_value(spot) == hole.index;
}

static uint64_t count(const ht_heap *heap)
{
    return heap->by_size.count;
}

const ht_model ht_first_fit = {
    .name = "first", .title = "first fit", .geometry = geometry, .find = find_first};

const ht_model ht_worst_fit = {
    .name = "worst", .title = "worst fit", .geometry = geometry, .find = find_worst};

const ht_model ht_next_fit = {.name = "next", .title = "next fit", .geometry = geometry, .find = find_next};

const ht_model ht_best_fit = {
    .name = "best",
    .title = "best fit",
    .geometry = geometry,
    .find = find_best,
    .watcher = order_by_size,
    .knows = knows,
    .count = count,
};
