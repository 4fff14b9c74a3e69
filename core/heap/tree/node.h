/* What the tree's own files share. */
#ifndef HT_HEAP_TREE_NODE_H
#define HT_HEAP_TREE_NODE_H

#include "core/heap/tree/tree.h"

/* The fewest entries of any node but the root. */
enum { HT_NODE_MINIMUM = HT_FANOUT / 4 };

static inline ht_tree_node *ht_node_child(const ht_tree *tree, const ht_tree_node *node, uint32_t slot)
{
    return ht_tree_node_at(tree, node->children[slot]);
}

/* How many keys are below `key`, given that the last is not. */
static inline uint32_t ht_node_rank(const ht_tree_node *node, uint64_t key)
{
    uint32_t rank = 0;
    for (uint32_t step = HT_FANOUT / 2; step; step /= 2)
        rank += node->keys[rank + step - 1] < key ? step : 0;
    return rank;
}

static inline uint64_t ht_node_largest(const ht_tree_node *node)
{
    uint64_t largest = 0;
    for (uint32_t slot = 0; slot < HT_FANOUT; slot++)
        largest = ht_max(largest, node->values[slot]);
    return largest;
}

#endif
