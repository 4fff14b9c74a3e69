#include "core/heap/heap.h"

#include <string.h>

size_t ht_heap_memory_for(uint64_t holes)
{
    return 2 * ht_tree_memory_for(holes);
}

static bool start_holes(ht_heap *heap, ht_region borrowed)
{
    borrowed.size = borrowed.size / 2 / HT_TREE_UNIT * HT_TREE_UNIT;
    if (!ht_tree_init(&heap->holes.tree, borrowed, false))
        return false;
    if (!heap->order)
        return true;
    if (borrowed.base)
        borrowed.base = (char *)borrowed.base + borrowed.size;
    heap->holes.watcher = heap->order->watcher;
    heap->holes.context = heap;
    return heap->order->start(heap, borrowed);
}

bool ht_heap_start(ht_heap *heap, const ht_heap_options *options, ht_heap_setup setup, ht_error *error)
{
    if (!ht_heap_options_check(options, error))
        return false;
    const ht_model *model = ht_model_of(options->policy);
    *heap = (ht_heap){
        .geometry = ht_geometry_of(options),
        .limit = options->heap_size ? 0 : HT_HEAP_LIMIT,
        .model = model,
        .order = setup.any_fit && !model->embedded ? &ht_holes_by_size : model->order,
    };
    heap->footprint = heap->reserved = options->reserve + heap->geometry.control;
    if (!start_holes(heap, setup.borrowed)) {
        ht_heap_stop(heap);
        return ht_fail(error, HT_HEAP_NO_MEMORY);
    }
    heap->holes.top = heap->holes.end = heap->reserved + heap->geometry.capacity;
    if (heap->geometry.capacity)
        ht_heap_release(heap, (ht_extent){heap->reserved, heap->geometry.capacity});
    return true;
}

void ht_heap_stop(ht_heap *heap)
{
    if (heap->order)
        heap->order->stop(heap);
    ht_tree_release(&heap->holes.tree);
}

/* False if no heap could hold it. */
static bool need_of(const ht_heap *heap, const ht_heap_request *request, ht_need *need)
{
    uint64_t size = ht_heap_block_size(heap, request->size);
    uint64_t slack = request->alignment > heap->geometry.align ? request->alignment - 1 : 0;
    *need = (ht_need){size, size + slack, request->alignment};
    return size <= HT_HEAP_LIMIT && slack <= HT_HEAP_LIMIT - size;
}

/* Returns what was taken and not skipped. */
static ht_extent carry_out(ht_heap *heap, const ht_cut *cut)
{
    uint64_t start = cut->hole.extent.index;
    ht_holes_cut(&heap->holes, &cut->hole, cut->taken);
    if (cut->skipped)
        ht_heap_release(heap, (ht_extent){start, cut->skipped});
    heap->footprint = ht_max(heap->footprint, start + cut->taken);
    return (ht_extent){start + cut->skipped, cut->taken - cut->skipped};
}

bool ht_heap_can_place(const ht_heap *heap, const ht_heap_request *request)
{
    ht_need need;
    ht_cut cut;
    return need_of(heap, request, &need) && ht_model_of(request->policy)->place(heap, &need, &cut);
}

bool ht_heap_place(ht_heap *heap, const ht_heap_request *request, ht_extent *block)
{
    const ht_model *model = ht_model_of(request->policy);
    ht_need need;
    ht_cut cut;
    if (!need_of(heap, request, &need))
        return false;
    bool fits = model->place(heap, &need, &cut);
    if (model->note_search)
        model->note_search(heap, &need);
    if (!fits)
        return false;
    *block = carry_out(heap, &cut);
    heap->last_end = block->index + block->size;
    return true;
}

void ht_heap_claim(ht_heap *heap, ht_extent block)
{
    ht_cut cut = {.hole = ht_holes_beyond(&heap->holes, block.index)};
    cut.skipped = block.index - cut.hole.extent.index;
    cut.taken = cut.skipped + block.size;
    carry_out(heap, &cut);
}

bool ht_heap_can_resize(const ht_heap *heap, ht_extent block, uint64_t request)
{
    uint64_t size;
    return heap->model->resize && heap->model->resize(heap, block, request, &size);
}

bool ht_heap_resize(ht_heap *heap, ht_extent *block, uint64_t request)
{
    uint64_t size;
    if (!heap->model->resize || !heap->model->resize(heap, *block, request, &size))
        return false;
    if (size > block->size)
        ht_heap_claim(heap, (ht_extent){block->index + block->size, size - block->size});
    else if (size < block->size)
        ht_heap_release(heap, (ht_extent){block->index + size, block->size - size});
    block->size = size;
    return true;
}

bool ht_heap_complete_nodes(const ht_heap *heap, ht_nodes *nodes)
{
    size_t added = ht_holes_count(&heap->holes) + (heap->reserved > 0);
    size_t total = nodes->count + added;
    if (!added)
        return true;
    if (!ht_region_reserve(&nodes->memory, total * sizeof(ht_node)))
        return false;
    /* The blocks move to the back, and are merged with the holes from the front. */
    ht_node *out = nodes->memory.base;
    const ht_node *end = out + total;
    const ht_node *block = memmove(out + added, out, nodes->count * sizeof *out);
    if (heap->reserved)
        *out++ = (ht_node){{0, heap->reserved}, HT_RESERVED, UINT32_MAX};
    for (ht_hole hole = ht_holes_beyond(&heap->holes, 0); out < block;) {
        while (block < end && block->extent.index < hole.extent.index)
            *out++ = *block++;
        *out++ = (ht_node){hole.extent, HT_HOLE, UINT32_MAX};
        if (hole.spot.leaf)
            hole = ht_holes_after(&heap->holes, &hole);
    }
    nodes->count = total;
    return true;
}

static const char *check_node(const ht_heap *heap, const ht_node *node, uint64_t start)
{
    if (node->extent.index != start || !node->extent.size)
        return "blocks and holes overlap or leave a gap";
    if (node->owner >= 0 && start + node->extent.size > heap->footprint)
        return "a block ends beyond the footprint";
    /* What is left at the top may be smaller than any hole that the allocator makes. */
    bool is_top = node->owner == HT_HOLE && start == heap->holes.top;
    if (heap->model->embedded && node->owner != HT_RESERVED &&
        (node->extent.size % heap->geometry.align ||
         (node->extent.size < heap->geometry.smallest_block && !is_top)))
        return "a block or hole has a size that the allocator cannot make";
    return NULL;
}

const char *ht_heap_check(const ht_heap *heap, const ht_nodes *nodes)
{
    const char *fault = ht_holes_check(&heap->holes, heap->reserved);
    if (!fault && heap->order)
        fault = heap->order->check(heap);
    uint64_t end = 0;
    for (size_t i = 0; i < nodes->count && !fault; i++) {
        const ht_node *node = (const ht_node *)nodes->memory.base + i;
        fault = check_node(heap, node, end);
        end += node->extent.size;
    }
    if (fault)
        return fault;
    if (end != heap->holes.end ||
        end != (heap->limit ? heap->footprint : heap->reserved + heap->geometry.capacity))
        return "blocks and holes do not add up to the heap";
    return NULL;
}
