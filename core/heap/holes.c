#include "core/heap/holes.h"

static ht_hole hole_at(const ht_holes *holes, ht_spot spot)
{
    if (!spot.leaf || ht_spot_key(spot) == HT_TREE_END)
        return ht_holes_top(holes);
    return (ht_hole){{ht_spot_key(spot) - ht_spot_value(spot), ht_spot_value(spot)}, spot};
}

ht_hole ht_holes_first(const ht_holes *holes, uint64_t size)
{
    return hole_at(holes, ht_tree_find(&holes->tree, size));
}

ht_hole ht_holes_first_beyond(const ht_holes *holes, uint64_t size, uint64_t index)
{
    ht_hole start = ht_holes_beyond(holes, index);
    return start.spot.leaf ? hole_at(holes, ht_tree_find_from(&holes->tree, start.spot, size)) : start;
}

ht_hole ht_holes_largest(const ht_holes *holes)
{
    ht_hole hole = hole_at(holes, ht_tree_find_largest(&holes->tree));
    return hole.extent.size >= holes->end - holes->top ? hole : ht_holes_top(holes);
}

ht_hole ht_holes_beyond(const ht_holes *holes, uint64_t index)
{
    return index >= holes->top ? ht_holes_top(holes) : hole_at(holes, ht_tree_seek(&holes->tree, index + 1));
}

ht_hole ht_holes_after(const ht_holes *holes, const ht_hole *hole)
{
    return hole_at(holes, ht_tree_next(&holes->tree, hole->spot));
}

bool ht_holes_has(const ht_holes *holes, ht_extent extent)
{
    ht_extent found = ht_holes_beyond(holes, extent.index).extent;
    return found.index == extent.index && found.size == extent.size;
}

static void tell(const ht_holes *holes, uint64_t index, uint64_t size, bool appears)
{
    if (HT_UNLIKELY(holes->watcher) && size)
        holes->watcher(holes->context, (ht_extent){index, size}, appears);
}

void ht_holes_cut(ht_holes *holes, const ht_hole *hole, uint64_t size)
{
    uint64_t taken = ht_min(size, hole->extent.size);
    uint64_t rest = hole->extent.size - taken;
    holes->bytes -= taken;
    if (!hole->spot.leaf) {
        holes->top += size;
        holes->end = holes->top + rest;
    } else if (rest) {
        hole->spot.leaf->values[hole->spot.slot] = rest;
    } else {
        ht_tree_remove(&holes->tree, hole->spot);
    }
    tell(holes, hole->extent.index, hole->extent.size, false);
    tell(holes, hole->extent.index + size, rest, true);
}

void ht_holes_give(ht_holes *holes, ht_extent extent)
{
    ht_holes_give_at(holes, ht_tree_seek(&holes->tree, extent.index), extent.index, extent.size);
}

void ht_holes_give_at(ht_holes *holes, ht_spot left, uint64_t index, uint64_t size)
{
    ht_tree *tree = &holes->tree;
    uint64_t end = index + size;
    uint64_t below = ht_spot_key(left) == index ? ht_spot_value(left) : 0;
    ht_spot right = below ? ht_tree_next(tree, left) : left;
    uint64_t above = 0;
    if (end == holes->top) {
        above = holes->end - end;
        holes->top = index - below;
        if (below)
            ht_tree_remove(tree, left);
    } else if (ht_spot_key(right) - ht_spot_value(right) == end) {
        above = ht_spot_value(right);
        ht_tree_replace(tree, right, end + above, below + size + above);
        if (below)
            ht_tree_remove(tree, left);
    } else if (below) {
        ht_tree_replace(tree, left, end, below + size);
    } else {
        ht_tree_insert(tree, right, end, size);
    }
    holes->bytes += size;
    tell(holes, end, above, false);
    tell(holes, index - below, below, false);
    tell(holes, index - below, below + size + above, true);
}

const char *ht_holes_check(const ht_holes *holes, uint64_t start)
{
    const char *fault = ht_tree_check(&holes->tree);
    if (fault)
        return fault;
    uint64_t bytes = 0;
    ht_hole hole = hole_at(holes, ht_tree_seek(&holes->tree, 0));
    for (; hole.spot.leaf; hole = ht_holes_after(holes, &hole)) {
        if (!hole.extent.size || hole.extent.size > ht_spot_key(hole.spot) || hole.extent.index < start)
            return "a hole is empty, or touches the one before it";
        start = ht_spot_key(hole.spot) + 1;
        bytes += hole.extent.size;
    }
    if (holes->top < start || holes->top > holes->end)
        return "the hole at the top is out of place";
    return bytes + hole.extent.size == holes->bytes ? NULL : "the holes do not add up to the free bytes";
}
