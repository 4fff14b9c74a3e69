/* The tree's searches, inline for callers that are compiled in both forms of node.h. ht_tree_X_as does what
 * ht_tree_X does. */
#ifndef HT_HEAP_TREE_WALK_H
#define HT_HEAP_TREE_WALK_H

#include "core/heap/tree/node.h"

/* Whether the keys of all earlier leaves are below `key`. */
HT_INLINE bool ht_tree_none_before(const ht_tree *tree, const ht_tree_node *leaf, uint64_t key)
{
    if (leaf->keys[0] <= key)
        return true;
    for (const ht_tree_node *node = leaf; node->parent; node = ht_tree_node_at(tree, node->parent))
        if (node->slot)
            return ht_tree_node_at(tree, node->parent)->keys[node->slot - 1] < key;
    return true;
}

HT_INLINE uint32_t *ht_tree_guess(const ht_tree *tree, uint64_t key)
{
    return &tree->shortcuts->by_key[(key >> HT_RANGE_BITS) % HT_RANGES];
}

/* Starts to load the leaf where a key most likely lies. The tree has shortcuts. */
HT_INLINE void ht_tree_prefetch(const ht_tree *tree, uint64_t key)
{
    const char *leaf = (const char *)ht_tree_node_at(tree, *ht_tree_guess(tree, key));
#pragma GCC unroll 9
    for (size_t line = 0; line < sizeof(ht_tree_node); line += HT_TREE_UNIT)
        __builtin_prefetch(leaf + line);
}

HT_INLINE ht_spot ht_tree_seek_as(const ht_tree *tree, uint64_t key, bool wide)
{
    uint32_t *guess = tree->shortcuts ? ht_tree_guess(tree, key) : NULL;
    if (HT_LIKELY(guess && *guess)) {
        ht_tree_node *leaf = ht_tree_node_at(tree, *guess);
        /* This leaf has often just been written, and a wide load would wait for those stores. */
        uint32_t slot = ht_node_rank(leaf, key, false);
        /* A dropped leaf has a count of 0, and is reused only as a leaf. */
        if (HT_LIKELY(slot < leaf->count && ht_tree_none_before(tree, leaf, key)))
            return (ht_spot){leaf, slot};
    }
    ht_tree_node *node = ht_tree_node_at(tree, tree->root);
    while (node->height)
        node = ht_node_child(tree, node, ht_node_rank(node, key, wide));
    if (guess)
        *guess = ht_tree_offset(tree, node);
    return (ht_spot){node, ht_node_rank(node, key, wide)};
}

HT_INLINE ht_spot ht_tree_find_from_as(const ht_tree *tree, ht_tree_node *node, uint32_t slot, uint64_t value,
                                       bool wide)
{
    for (;;) {
        slot = ht_node_find(node, slot, value, wide);
        if (slot < HT_FANOUT) {
            if (!node->height)
                return (ht_spot){node, slot};
            node = ht_node_child(tree, node, slot);
            slot = 0;
        } else if (node->parent) {
            ht_tree_node *parent = ht_tree_node_at(tree, node->parent);
            parent->values[node->slot] = ht_node_largest(node, wide);
            slot = node->slot + 1;
            node = parent;
        } else {
            return (ht_spot){0};
        }
    }
}

/* Whether searches by value keep ending in different leaves, as they do under random frees. */
static inline bool ht_tree_is_scattered(const ht_tree *tree)
{
    return tree->shortcuts->misses > 4;
}

HT_INLINE ht_spot ht_tree_find_as(const ht_tree *tree, uint64_t value, bool wide)
{
    ht_tree_node *node = ht_tree_node_at(tree, tree->root);
    ht_tree_shortcuts *shortcuts = tree->shortcuts;
    if (!shortcuts || value >= HT_START_VALUES)
        return ht_tree_find_from_as(tree, node, 0, value, wide);
    uint32_t start = shortcuts->by_value[value];
    if (HT_LIKELY(!ht_tree_is_scattered(tree) && start)) {
        node = ht_tree_node_at(tree, start);
        uint32_t slot = ht_node_find(node, 0, value, wide);
        if (HT_LIKELY(slot < HT_FANOUT)) {
            shortcuts->misses = 0;
            return (ht_spot){node, slot};
        }
    }
    ht_spot spot = ht_tree_find_from_as(tree, node, 0, value, wide);
    shortcuts->by_value[value] = spot.leaf ? ht_tree_offset(tree, spot.leaf) : 0;
    shortcuts->misses = shortcuts->by_value[value] == start ? 0 : shortcuts->misses + 1;
    return spot;
}

/* Makes the bounds above a leaf exact now, which costs less than a search that they would mislead. */
HT_INLINE void ht_tree_lower_bounds(const ht_tree *tree, const ht_tree_node *node, bool wide)
{
    while (node->parent) {
        ht_tree_node *parent = ht_tree_node_at(tree, node->parent);
        parent->values[node->slot] = ht_node_largest(node, wide);
        node = parent;
    }
}

/* The leaf has got this value. Searches for values above its old bound may now have to start earlier. */
HT_INLINE void ht_tree_raise_bounds(const ht_tree *tree, const ht_tree_node *leaf, uint64_t value)
{
    uint64_t bound = leaf->parent ? ht_tree_node_at(tree, leaf->parent)->values[leaf->slot] : value;
    if (HT_LIKELY(bound >= value))
        return;
    if (tree->shortcuts && bound < HT_START_VALUES - 1)
        memset(&tree->shortcuts->by_value[bound + 1], 0,
               (ht_min(value, HT_START_VALUES - 1) - bound) * sizeof(uint32_t));
    for (const ht_tree_node *node = leaf; node->parent;) {
        ht_tree_node *parent = ht_tree_node_at(tree, node->parent);
        if (parent->values[node->slot] >= value)
            return;
        parent->values[node->slot] = value;
        node = parent;
    }
}

#endif
