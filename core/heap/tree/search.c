#include "core/heap/tree/node.h"

ht_spot ht_tree_seek(const ht_tree *tree, uint64_t key)
{
    ht_tree_node *node = ht_tree_node_at(tree, tree->root);
    while (node->height)
        node = ht_node_child(tree, node, ht_node_rank(node, key));
    return (ht_spot){node, ht_node_rank(node, key)};
}

static uint32_t rank_of_pair(const ht_tree_node *node, uint64_t key, uint64_t value)
{
    uint32_t rank = 0;
    for (uint32_t step = HT_FANOUT / 2; step; step /= 2) {
        uint32_t probe = rank + step - 1;
        rank += node->keys[probe] < key + (node->values[probe] < value) ? step : 0;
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

static ht_spot find(const ht_tree *tree, ht_tree_node *node, uint32_t slot, uint64_t value)
{
    for (;;) {
        while (slot < node->count && node->values[slot] < value)
            slot++;
        if (slot < node->count) {
            if (!node->height)
                return (ht_spot){node, slot};
            node = ht_node_child(tree, node, slot);
            slot = 0;
        } else if (node->parent) {
            ht_tree_node *parent = ht_tree_node_at(tree, node->parent);
            parent->values[node->slot] = ht_node_largest(node);
            slot = node->slot + 1;
            node = parent;
        } else {
            return (ht_spot){0};
        }
    }
}

ht_spot ht_tree_find(const ht_tree *tree, uint64_t value)
{
    return find(tree, ht_tree_node_at(tree, tree->root), 0, value);
}

ht_spot ht_tree_find_from(const ht_tree *tree, ht_spot start, uint64_t value)
{
    return find(tree, start.leaf, start.slot, value);
}

ht_spot ht_tree_find_largest(const ht_tree *tree)
{
    /* A search that fails has lowered the bounds that promised too much. */
    for (;;) {
        uint64_t bound = ht_node_largest(ht_tree_node_at(tree, tree->root));
        if (!bound)
            return (ht_spot){0};
        ht_spot spot = ht_tree_find(tree, bound);
        if (spot.leaf)
            return spot;
    }
}
