/* The default policy's commonest calls, inline: first fit, and a change that stays within one leaf.
 * They do exactly what the calls of heap.h do, and save their layers, indirect calls and second searches.
 * For `wide`, see node.h. */
#ifndef HT_HEAP_QUICK_H
#define HT_HEAP_QUICK_H

#include "core/heap/heap.h"
#include "core/heap/tree/walk.h"

static inline bool ht_quick_serves(const ht_heap *heap)
{
    return heap->model == ht_model_of(HT_FIRST_FIT) && !heap->order && heap->holes.tree.shortcuts;
}

HT_INLINE bool ht_quick_may_hold(const ht_tree_node *leaf, uint32_t count)
{
    return count <= HT_FANOUT && (count >= HT_NODE_MINIMUM || !leaf->parent);
}

/* Takes `size` bytes from the top, and returns false if the heap does not reach that far. */
HT_INLINE bool ht_quick_cut_top(ht_heap *heap, uint64_t size)
{
    ht_holes *holes = &heap->holes;
    if (HT_UNLIKELY(size > ht_max(heap->limit, holes->end) - holes->top))
        return false;
    holes->bytes -= ht_min(size, holes->end - holes->top);
    holes->top += size;
    holes->end = ht_max(holes->end, holes->top);
    heap->footprint = ht_max(heap->footprint, holes->top);
    return true;
}

HT_INLINE void ht_quick_cut(ht_holes *holes, ht_spot spot, uint64_t size, bool wide)
{
    ht_tree_node *leaf = spot.leaf;
    uint64_t rest = ht_spot_value(spot) - size;
    holes->bytes -= size;
    if (rest) {
        leaf->values[spot.slot] = rest;
    } else if (HT_LIKELY(spot.slot + 1 < leaf->count && ht_quick_may_hold(leaf, leaf->count - 1))) {
        ht_node_splice(leaf, spot.slot, 2, leaf->keys[spot.slot + 1], leaf->values[spot.slot + 1], wide);
        holes->tree.count--;
    } else {
        ht_tree_remove(&holes->tree, spot);
        return;
    }
    if (ht_tree_is_scattered(&holes->tree))
        ht_tree_lower_bounds(&holes->tree, leaf, wide);
}

/* Sizes are those of blocks, here and below. */
HT_INLINE bool ht_quick_place(ht_heap *heap, uint64_t size, uint64_t *index, bool wide)
{
    ht_spot spot = ht_tree_find_as(&heap->holes.tree, size, wide);
    if (!spot.leaf) {
        *index = heap->holes.top;
        return ht_quick_cut_top(heap, size);
    }
    *index = ht_spot_key(spot) - ht_spot_value(spot);
    ht_quick_cut(&heap->holes, spot, size, wide);
    return true;
}

/* Grows the block that ends at `end` in place. */
HT_INLINE bool ht_quick_grow(ht_heap *heap, uint64_t end, uint64_t more, bool wide)
{
    if (end == heap->holes.top)
        return ht_quick_cut_top(heap, more);
    ht_spot spot = ht_tree_seek_as(&heap->holes.tree, end, wide);
    if (ht_spot_key(spot) - ht_spot_value(spot) != end || ht_spot_value(spot) < more)
        return false;
    ht_quick_cut(&heap->holes, spot, more, wide);
    return true;
}

/* One splice serves a hole on neither, either or both sides, which saves mispredicted branches. */
HT_INLINE void ht_quick_release(ht_holes *holes, uint64_t index, uint64_t size, bool wide)
{
    uint64_t end = index + size;
    ht_spot spot = ht_tree_seek_as(&holes->tree, index, wide);
    ht_tree_node *leaf = spot.leaf;
    uint32_t left = ht_spot_key(spot) == index;
    uint32_t next = spot.slot + left;
    if (HT_UNLIKELY(end == holes->top || next == leaf->count)) {
        ht_holes_give_at(holes, spot, index, size);
        return;
    }
    uint32_t right = leaf->keys[next] - leaf->values[next] == end;
    if (HT_UNLIKELY(!ht_quick_may_hold(leaf, leaf->count + 1 - left - right))) {
        ht_holes_give_at(holes, spot, index, size);
        return;
    }
    uint64_t above = leaf->values[next] & -(uint64_t)right;
    uint64_t merged = (ht_spot_value(spot) & -(uint64_t)left) + size + above;
    ht_node_splice(leaf, spot.slot, left + right, end + above, merged, wide);
    holes->tree.count += 1 - (uint64_t)(left + right);
    holes->bytes += size;
    ht_tree_raise_bounds(&holes->tree, leaf, merged);
}

#endif
