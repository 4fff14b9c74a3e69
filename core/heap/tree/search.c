#include "core/heap/tree/walk.h"

ht_spot ht_tree_seek(const ht_tree *tree, uint64_t key)
{
    return ht_tree_seek_as(tree, key, false);
}

HT_INLINE uint32_t is_below(const ht_tree_node *node, uint32_t slot, uint64_t key, uint64_t value)
{
    return node->keys[slot] < key + (node->values[slot] < value);
}

/* As ht_node_rank, for pairs. */
HT_INLINE uint32_t rank_of_pair(const ht_tree_node *node, uint64_t key, uint64_t value)
{
    uint32_t first =
        8 * (is_below(node, 7, key, value) + is_below(node, 15, key, value) + is_below(node, 23, key, value));
    uint32_t rank = first;
#pragma GCC unroll 7
    for (uint32_t slot = 0; slot < 7; slot++)
        rank += is_below(node, first + slot, key, value);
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
