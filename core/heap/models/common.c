/* The ways to place and resize that most allocators share. */
#include "core/heap/heap.h"

static bool can_grow(const ht_heap *heap, uint64_t size)
{
    return heap->limit && size <= heap->limit - heap->holes.top;
}

static uint64_t with_small_rest(const ht_heap *heap, const ht_hole *hole, uint64_t size)
{
    bool too_small = hole->extent.size > size && hole->extent.size - size < heap->geometry.smallest_hole;
    return too_small ? hole->extent.size : size;
}

bool ht_cut_low_end(const ht_heap *heap, const ht_need *need, ht_hole hole, ht_cut *cut)
{
    bool grows = hole.extent.size < need->room;
    cut->hole = grows ? ht_holes_top(&heap->holes) : hole;
    uint64_t slack = need->room - need->size;
    cut->skipped = slack ? slack - (cut->hole.extent.index + slack) % need->alignment : 0;
    uint64_t size = need->size + cut->skipped;
    if (heap->model->embedded) {
        size = ht_round_up(size, heap->geometry.align);
        cut->skipped = 0;
    }
    cut->taken = with_small_rest(heap, &cut->hole, size);
    return !grows || can_grow(heap, size);
}

bool ht_place_lowest(const ht_heap *heap, const ht_need *need, ht_cut *cut)
{
    return ht_cut_low_end(heap, need, ht_holes_first(&heap->holes, need->room), cut);
}

bool ht_resize_in_place(const ht_heap *heap, ht_extent block, uint64_t request, uint64_t *size)
{
    uint64_t wanted = ht_heap_block_size(heap, request);
    if (wanted <= block.size) {
        *size = block.size - wanted < heap->geometry.smallest_hole ? block.size : wanted;
        return true;
    }
    uint64_t end = block.index + block.size;
    uint64_t more = wanted - block.size;
    ht_hole next = ht_holes_beyond(&heap->holes, end);
    *size = block.size + with_small_rest(heap, &next, more);
    return next.extent.index == end &&
           (more <= next.extent.size || (end == heap->holes.top && can_grow(heap, more)));
}
