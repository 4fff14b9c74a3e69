/* Work on one node. Each function has a plain form and, if the constant
 * `wide` is true, one that handles eight slots at a time. Pass true only from an HT_WIDE function, and call
 * that only where the tree's `wide` is set. */
#ifndef HT_HEAP_TREE_NODE_H
#define HT_HEAP_TREE_NODE_H

#include <string.h>

#include "core/heap/tree/tree.h"

/* The fewest entries of any node but the root. */
enum { HT_NODE_MINIMUM = HT_FANOUT / 4 };

#if defined(__x86_64__) && __has_include(<sys/platform/x86.h>)
#include "core/heap/tree/node_avx512.h"
#define HT_IF_WIDE(wide, statement)                                                                          \
    if (wide)                                                                                                \
    statement
#else
#define HT_WIDE
#define ht_can_go_wide() false
#define HT_IF_WIDE(wide, statement) (void)(wide)
#endif

static inline ht_tree_node *ht_node_child(const ht_tree *tree, const ht_tree_node *node, uint32_t slot)
{
    return ht_tree_node_at(tree, node->children[slot]);
}

static inline uint32_t ht_tree_offset(const ht_tree *tree, const ht_tree_node *node)
{
    return (uint32_t)((size_t)((const char *)node - (const char *)tree->memory.base) / HT_TREE_UNIT);
}

/* How many keys are below `key`. Counting in two rounds saves the mispredictions of a binary search. */
HT_INLINE uint32_t ht_node_rank(const ht_tree_node *node, uint64_t key, bool wide)
{
    HT_IF_WIDE(wide, return ht_wide_rank(node, key));
    const uint64_t *keys = node->keys;
    uint32_t rank = 8 * (uint32_t)((keys[7] < key) + (keys[15] < key) + (keys[23] < key));
    keys += rank;
#pragma GCC unroll 8
    for (uint32_t slot = 0; slot < 8; slot++)
        rank += keys[slot] < key;
    return rank;
}

/* The first slot from `slot` on with at least this value, or HT_FANOUT. */
HT_INLINE uint32_t ht_node_find(const ht_tree_node *node, uint32_t slot, uint64_t value, bool wide)
{
    HT_IF_WIDE(wide, return ht_wide_find(node, slot, value));
    for (; slot < node->count; slot++)
        if (node->values[slot] >= value)
            return slot;
    return HT_FANOUT;
}

HT_INLINE uint64_t ht_node_largest(const ht_tree_node *node, bool wide)
{
    HT_IF_WIDE(wide, return ht_wide_largest(node));
    uint64_t even = 0;
    uint64_t odd = 0;
    for (uint32_t slot = 0; slot < node->count; slot += 2) {
        even = ht_max(even, node->values[slot]);
        odd = ht_max(odd, node->values[slot + 1]);
    }
    return ht_max(even, odd);
}

/* Puts one entry in the place of `replaced` (0 to 2) entries of a leaf, which has room. */
HT_INLINE void ht_node_splice(ht_tree_node *leaf, uint32_t slot, uint32_t replaced, uint64_t key,
                              uint64_t value, bool wide)
{
    uint32_t count = leaf->count;
    if (replaced != 1) {
        leaf->count = count + 1 - replaced;
        HT_IF_WIDE(wide, {
            ht_wide_splice(leaf, slot, replaced, key, value);
            return;
        });
        size_t bytes = (count - slot - replaced) * sizeof(uint64_t);
        memmove(leaf->keys + slot + 1, leaf->keys + slot + replaced, bytes);
        memmove(leaf->values + slot + 1, leaf->values + slot + replaced, bytes);
    }
    if (replaced == 2) {
        leaf->keys[count - 1] = HT_TREE_END;
        leaf->values[count - 1] = 0;
    }
    leaf->keys[slot] = key;
    leaf->values[slot] = value;
}

#endif
