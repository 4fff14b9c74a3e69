/* First, best, worst and next fit. */
#include "core/heap/heap.h"

static ht_geometry geometry(const ht_heap_options *options)
{
    uint64_t align = options->align ? options->align : 1;
    return (ht_geometry){.align = align,
                         .header = options->header,
                         .added = options->header,
                         .smallest_block = align,
                         .smallest_hole = 1,
                         .capacity = options->heap_size};
}

static bool place_worst(const ht_heap *heap, const ht_need *need, ht_cut *cut)
{
    return ht_cut_low_end(heap, need, ht_holes_largest(&heap->holes), cut);
}

static bool place_next(const ht_heap *heap, const ht_need *need, ht_cut *cut)
{
    ht_hole hole = ht_holes_first_beyond(&heap->holes, need->room, heap->last_end);
    if (hole.extent.size >= need->room && hole.extent.index + hole.extent.size > heap->last_end)
        return ht_cut_low_end(heap, need, hole, cut);
    return ht_place_lowest(heap, need, cut);
}

static bool place_best(const ht_heap *heap, const ht_need *need, ht_cut *cut)
{
    ht_spot spot = ht_tree_seek(&heap->by_size, need->room);
    ht_hole hole = ht_spot_key(spot) == HT_TREE_END ? ht_holes_top(&heap->holes)
                                                    : ht_holes_beyond(&heap->holes, ht_spot_value(spot));
    return ht_cut_low_end(heap, need, hole, cut);
}

static bool start(ht_heap *heap, ht_region borrowed)
{
    return ht_tree_init(&heap->by_size, borrowed, true);
}

static void stop(ht_heap *heap)
{
    ht_tree_release(&heap->by_size);
}

static void watch(void *context, ht_extent hole, bool appears)
{
    ht_tree *by_size = &((ht_heap *)context)->by_size;
    ht_spot spot = ht_tree_seek_pair(by_size, hole.size, hole.index);
    if (appears)
        ht_tree_insert(by_size, spot, hole.size, hole.index);
    else
        ht_tree_remove(by_size, spot);
}

static const char *check(const ht_heap *heap)
{
    const ht_tree *by_size = &heap->by_size;
    const char *fault = ht_tree_check(by_size);
    if (fault)
        return fault;
    for (ht_spot spot = ht_tree_seek(by_size, 0); ht_spot_key(spot) != HT_TREE_END;
         spot = ht_tree_next(by_size, spot))
        if (!ht_holes_has(&heap->holes, (ht_extent){ht_spot_value(spot), ht_spot_key(spot)}))
            return "the order by size has a hole that the heap lacks";
    return by_size->count == ht_holes_count(&heap->holes) ? NULL : "the order by size lacks a hole";
}

const ht_hole_order ht_holes_by_size = {start, stop, watch, check};

const ht_model ht_first_fit = {
    .title = "first fit",
    .geometry = geometry,
    .place = ht_place_lowest,
    .resize = ht_resize_in_place,
};

const ht_model ht_best_fit = {
    .title = "best fit",
    .geometry = geometry,
    .place = place_best,
    .resize = ht_resize_in_place,
    .order = &ht_holes_by_size,
};

const ht_model ht_worst_fit = {
    .title = "worst fit",
    .geometry = geometry,
    .place = place_worst,
    .resize = ht_resize_in_place,
};

const ht_model ht_next_fit = {
    .title = "next fit",
    .geometry = geometry,
    .place = place_next,
    .resize = ht_resize_in_place,
};
