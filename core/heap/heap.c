#include "core/heap/heap.h"

#include <string.h>

size_t ht_heap_memory_for(uint64_t holes)
{
    return 2 * ht_tree_memory_for(holes);
}

static bool start_orders(ht_heap *heap, ht_region borrowed)
{
    borrowed.size = borrowed.size / 2 / HT_TREE_UNIT * HT_TREE_UNIT;
    if (!ht_tree_init(&heap->holes.tree, borrowed, false))
        return false;
    if (borrowed.base)
        borrowed.base = (char *)borrowed.base + borrowed.size;
    if (heap->orders == ht_model_of(HT_BEST_FIT) && !ht_tree_init(&heap->by_size, borrowed, true))
        return false;
    if (heap->orders->state_size && !(heap->state = ht_pages_map(heap->orders->state_size)))
        return false;
    if (heap->orders->start)
        heap->orders->start(heap);
    heap->holes.watcher = heap->orders->watcher;
    heap->holes.context = heap;
    return true;
}

bool ht_heap_start(ht_heap *heap, const ht_heap_options *options, ht_heap_setup setup, ht_error *error)
{
    if (!ht_heap_options_check(options, error))
        return false;
    const ht_model *model = ht_model_of(options->policy);
    *heap = (ht_heap){
        .geometry = ht_geometry_of(options),
        .reserved = options->reserve,
        .limit = options->heap_size ? 0 : HT_HEAP_LIMIT,
        .footprint = options->reserve,
        .model = model,
        .orders = setup.any_fit && !model->embedded ? ht_model_of(HT_BEST_FIT) : model,
    };
    if (!start_orders(heap, setup.borrowed)) {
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
    if (heap->state) {
        if (heap->orders->stop)
            heap->orders->stop(heap);
        ht_pages_unmap(heap->state, heap->orders->state_size);
    }
    ht_tree_release(&heap->holes.tree);
    ht_tree_release(&heap->by_size);
}

/* A change that has been worked out but not made. */
typedef struct {
    ht_hole hole;
    uint64_t skipped; /* of the hole, for alignment */
    uint64_t taken;   /* of the hole, skipped bytes included */
} cut_plan;

static bool can_grow(const ht_heap *heap, uint64_t size)
{
    return heap->limit && size <= heap->limit - heap->holes.top;
}

static uint64_t with_small_rest(const ht_heap *heap, const ht_hole *hole, uint64_t size)
{
    bool too_small = hole->extent.size > size && hole->extent.size - size < heap->geometry.smallest_hole;
    return too_small ? hole->extent.size : size;
}

static bool plan_placement(const ht_heap *heap, const ht_heap_request *request, cut_plan *plan)
{
    uint64_t size = ht_heap_block_size(heap, request->size);
    uint64_t slack = request->alignment > heap->geometry.align ? request->alignment - 1 : 0;
    if (size > HT_HEAP_LIMIT || slack > HT_HEAP_LIMIT - size)
        return false;
    plan->hole = ht_model_of(request->policy)->find(heap, size + slack);
    bool grows = plan->hole.extent.size < size + slack;
    if (grows)
        plan->hole = ht_holes_top(&heap->holes);
    plan->skipped = slack ? slack - (plan->hole.extent.index + slack) % request->alignment : 0;
    size += plan->skipped;
    if (heap->model->embedded) {
        size = ht_round_up(size, heap->geometry.align);
        plan->skipped = 0;
    }
    plan->taken = with_small_rest(heap, &plan->hole, size);
    return !grows || can_grow(heap, size);
}

/* Returns what was taken and not skipped. */
static ht_extent carry_out(ht_heap *heap, const cut_plan *plan)
{
    uint64_t start = plan->hole.extent.index;
    ht_holes_cut(&heap->holes, &plan->hole, plan->taken);
    if (plan->skipped)
        ht_heap_release(heap, (ht_extent){start, plan->skipped});
    heap->footprint = ht_max(heap->footprint, start + plan->taken);
    return (ht_extent){start + plan->skipped, plan->taken - plan->skipped};
}

bool ht_heap_can_place(const ht_heap *heap, const ht_heap_request *request)
{
    cut_plan plan;
    return plan_placement(heap, request, &plan);
}

bool ht_heap_place(ht_heap *heap, const ht_heap_request *request, ht_extent *block)
{
    cut_plan plan;
    if (!plan_placement(heap, request, &plan))
        return false;
    *block = carry_out(heap, &plan);
    heap->last_end = block->index + block->size;
    return true;
}

void ht_heap_claim(ht_heap *heap, ht_extent block)
{
    cut_plan plan = {.hole = ht_holes_beyond(&heap->holes, block.index)};
    plan.skipped = block.index - plan.hole.extent.index;
    plan.taken = plan.skipped + block.size;
    carry_out(heap, &plan);
}

static bool plan_growth(const ht_heap *heap, ht_extent block, uint64_t size, cut_plan *plan)
{
    uint64_t end = block.index + block.size;
    uint64_t more = size - block.size;
    *plan = (cut_plan){.hole = ht_holes_beyond(&heap->holes, end)};
    plan->taken = with_small_rest(heap, &plan->hole, more);
    return plan->hole.extent.index == end &&
           (more <= plan->hole.extent.size || (end == heap->holes.top && can_grow(heap, more)));
}

bool ht_heap_can_resize(const ht_heap *heap, ht_extent block, uint64_t size)
{
    cut_plan plan;
    size = ht_heap_block_size(heap, size);
    return !heap->model->always_moves && (size <= block.size || plan_growth(heap, block, size, &plan));
}

bool ht_heap_resize(ht_heap *heap, ht_extent *block, uint64_t size)
{
    if (heap->model->always_moves)
        return false;
    size = ht_heap_block_size(heap, size);
    if (size > block->size) {
        cut_plan plan;
        if (!plan_growth(heap, *block, size, &plan))
            return false;
        block->size += carry_out(heap, &plan).size;
    } else if (block->size - size >= heap->geometry.smallest_hole) {
        ht_heap_release(heap, (ht_extent){block->index + size, block->size - size});
        block->size = size;
    }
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
    if (heap->model->embedded && node->owner != HT_RESERVED &&
        (node->extent.size % heap->geometry.align || node->extent.size < heap->geometry.smallest_block))
        return "a block or hole has a size that the allocator cannot make";
    if (node->owner == HT_HOLE && heap->orders->knows && !heap->orders->knows(heap, node->extent))
        return "the policy's own order lacks a hole";
    return NULL;
}

const char *ht_heap_check(const ht_heap *heap, const ht_nodes *nodes)
{
    const char *fault = ht_holes_check(&heap->holes, heap->reserved);
    if (!fault && heap->by_size.paired)
        fault = ht_tree_check(&heap->by_size);
    uint64_t end = 0;
    for (size_t i = 0; i < nodes->count && !fault; i++) {
        const ht_node *node = (const ht_node *)nodes->memory.base + i;
        fault = check_node(heap, node, end);
        end += node->extent.size;
    }
    if (fault)
        return fault;
    if (heap->orders->count && heap->orders->count(heap) != ht_holes_count(&heap->holes))
        return "the policy's own order has a hole too many";
    if (end != heap->holes.end ||
        end != (heap->limit ? heap->footprint : heap->reserved + heap->geometry.capacity))
        return "blocks and holes do not add up to the heap";
    return NULL;
}
