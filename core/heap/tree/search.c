#include "core/heap/tree/walk.h"

ht_spot ht_tree_seek(const ht_tree *tree, uint64_t key)
{
    return ht_tree_seek_as(tree, key, false);
}

static uint32_t rank_of_pair(const ht_tree_node *node, uint64_t key, uint64_t value)
{
    uint32_t rank = 0;
    for (uint32_t step = HT_FANOUT / 2; step; step /= 2) {
        uint32_t probe = rank + step - 1;
        rank += step & -(uint32_t)(node->keys[probe] < key + (node->values[probe] < value));
    }
    return rank;
}

ht_spot ht_tree_seek_pair(const ht_tree *tree, uint64_t key, uint64_t value)
{
    ht_tree_node *node = ht_tree_node_at(tree, tree->root);
    while (node->height)
        node = ht_node_child(tree, node, rank_of_pair(node, key, value));
    return (ht_spot){node, rank_of_pair(node, key, value)};
}

ht_spot ht_tree_next(const ht_tree *tree, ht_spot spot)
{
    ht_tree_node *node = spot.leaf;
    uint32_t slot = spot.slot + 1;
    for (; slot == node->count; node = ht_tree_node_at(tree, node->parent))
        slot = node->slot + 1;
    for (; node->height; slot = 0)
        node = ht_node_child(tree, node, slot);
    return (ht_spot){node, slot};
}

HT_WIDE static ht_spot find_wide(const ht_tree *tree, uint64_t value)
{
    return ht_tree_find_as(tree, value, true);
}

ht_spot ht_tree_find(const ht_tree *tree, uint64_t value)
{
    return tree->wide ? find_wide(tree, value) : ht_tree_find_as(tree, value, false);
}

ht_spot ht_tree_find_from(const ht_tree *tree, ht_spot start, uint64_t value)
{
    return ht_tree_find_from_as(tree, start.leaf, start.slot, value, false);
}

HT_INLINE ht_spot find_largest(const ht_tree *tree, bool wide)
{
    /* A search that fails has lowered the bounds that promised too much. */
    ht_tree_node *root = ht_tree_node_at(tree, tree->root);
    ht_spot spot = {0};
    for (uint64_t bound; !spot.leaf && (bound = ht_node_largest(root, wide));)
        spot = ht_tree_find_from_as(tree, root, 0, bound, wide);
    return spot;
}

HT_WIDE static ht_spot find_largest_wide(const ht_tree *tree)
{
    return find_largest(tree, true);
}

ht_spot ht_tree_find_largest(const ht_tree *tree)
{
    return tree->wide ? find_largest_wide(tree) : find_largest(tree, false);
}
