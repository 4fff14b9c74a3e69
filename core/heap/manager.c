#include "core/heap/manager.h"

#include "core/heap/messages.h"

typedef struct {
    uint64_t index;
    uint32_t owner;
} ownership;

bool ht_manager_start(ht_manager *manager, const ht_heap_options *options, ht_error *error)
{
    *manager = (ht_manager){.owners = ht_map_of(sizeof(ownership))};
    if (!ht_heap_start(&manager->heap, options, (ht_heap_setup){.any_fit = true}, error))
        return false;
    if (ht_tree_init(&manager->blocks, (ht_region){0}, false))
        return true;
    ht_heap_stop(&manager->heap);
    return ht_fail(error, HT_HEAP_NO_MEMORY);
}

void ht_manager_stop(ht_manager *manager)
{
    ht_heap_stop(&manager->heap);
    ht_tree_release(&manager->blocks);
    ht_map_clear(&manager->owners);
    ht_region_release(&manager->nodes.memory);
}

static ht_node node_at(const ht_manager *manager, ht_spot spot)
{
    uint64_t index = ht_spot_key(spot) - ht_spot_value(spot);
    const ownership *record = ht_map_record(&manager->owners, ht_map_find(&manager->owners, index));
    return (ht_node){{index, ht_spot_value(spot)}, (int32_t)record->owner, HT_NO_ID};
}

static ht_order_status place(ht_manager *manager, const ht_order *order, ht_extent *block)
{
    if (ht_heap_skips(&manager->heap, order->size) ||
        !ht_heap_place(&manager->heap, &(ht_heap_request){.size = order->size, .policy = order->policy},
                       block))
        return HT_ORDER_REFUSED;
    uint32_t id = ht_map_add(&manager->owners, block->index);
    if (id == HT_NO_ID) {
        ht_heap_release(&manager->heap, *block);
        return HT_ORDER_NO_MEMORY;
    }
    ((ownership *)ht_map_record(&manager->owners, id))->owner = order->owner;
    uint64_t end = block->index + block->size;
    ht_tree_insert(&manager->blocks, ht_tree_seek(&manager->blocks, end), end, block->size);
    return HT_ORDER_DONE;
}

static ht_order_status release(ht_manager *manager, const ht_order *order, ht_extent *freed)
{
    ht_spot spot = ht_tree_seek(&manager->blocks, ht_min(order->index, HT_HEAP_LIMIT) + 1);
    if (ht_spot_key(spot) == HT_TREE_END)
        return HT_ORDER_REFUSED;
    ht_node block = node_at(manager, spot);
    if (block.owner != (int32_t)order->owner || block.extent.index > order->index)
        return HT_ORDER_REFUSED;
    uint64_t kept = order->index - block.extent.index;
    if (kept && order->kind != HT_ORDER_TRIM)
        return HT_ORDER_REFUSED;
    if (kept) {
        ht_tree_replace(&manager->blocks, spot, order->index, kept);
    } else {
        ht_tree_remove(&manager->blocks, spot);
        ht_map_remove(&manager->owners, order->index);
    }
    *freed = (ht_extent){order->index, block.extent.size - kept};
    ht_heap_release(&manager->heap, *freed);
    return HT_ORDER_DONE;
}

ht_order_status ht_manager_serve(ht_manager *manager, const ht_order *order, ht_extent *extent)
{
    if (!ht_heap_prepare(&manager->heap) || !ht_tree_reserve(&manager->blocks))
        return HT_ORDER_NO_MEMORY;
    return order->kind == HT_ORDER_MALLOC ? place(manager, order, extent) : release(manager, order, extent);
}

void ht_manager_print_message(const ht_manager *manager, const ht_order *order, bool done, ht_text *text)
{
    if (done)
        ht_text_printf(text, order->kind == HT_ORDER_MALLOC ? HT_SAY_ALLOCATED : HT_SAY_FREED, order->owner);
    else if (order->kind != HT_ORDER_MALLOC)
        ht_text_printf(text, HT_SAY_NO_BLOCK, order->owner, order->index);
    else if (ht_heap_skips(&manager->heap, order->size))
        ht_text_printf(text, HT_SAY_SKIPPED, order->owner);
    else
        ht_text_printf(text, HT_SAY_NO_ROOM, "allocate", order->size, order->owner);
}

const ht_nodes *ht_manager_nodes(ht_manager *manager)
{
    ht_nodes *nodes = &manager->nodes;
    if (!ht_region_reserve(&nodes->memory, manager->blocks.count * sizeof(ht_node)))
        return NULL;
    ht_spot spot = ht_tree_seek(&manager->blocks, 0);
    for (nodes->count = 0; ht_spot_key(spot) != HT_TREE_END; spot = ht_tree_next(&manager->blocks, spot))
        ((ht_node *)nodes->memory.base)[nodes->count++] = node_at(manager, spot);
    return ht_heap_complete_nodes(&manager->heap, nodes) ? nodes : NULL;
}
