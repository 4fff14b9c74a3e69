#include "core/heap/tree/node.h"

typedef struct {
    const ht_tree *tree;
    uint64_t entries;
    uint64_t last_key;
    uint64_t last_value;
    uint64_t largest_value;
} walk;

static const char *check_entry(walk *seen, uint64_t key, uint64_t value)
{
    bool rises =
        key > seen->last_key || (seen->tree->paired && key == seen->last_key && value > seen->last_value);
    if (seen->entries++ && !rises)
        return "the tree's entries are out of order";
    seen->last_key = key;
    seen->last_value = value;
    seen->largest_value = ht_max(seen->largest_value, value);
    return NULL;
}

static const char *check_link(const ht_tree *tree, const ht_tree_node *node, uint32_t slot)
{
    const ht_tree_node *child = ht_node_child(tree, node, slot);
    if (ht_tree_node_at(tree, child->parent) != node || child->slot != slot ||
        child->height + 1 != node->height)
        return "a node of the tree does not know its place";
    if (child->count < HT_NODE_MINIMUM || child->count > HT_FANOUT)
        return "a node of the tree has too few or too many entries";
    if (node->keys[slot] != child->keys[child->count - 1])
        return "an inner key of the tree is not the last key below it";
    if (tree->paired ? node->values[slot] != child->values[child->count - 1]
                     : node->values[slot] < ht_node_largest(child, false))
        return "an inner value of the tree does not cover the values below it";
    return NULL;
}

static const char *check_shortcuts(const walk *seen, const ht_tree_node *leaf)
{
    const ht_tree_shortcuts *shortcuts = seen->tree->shortcuts;
    for (uint64_t value = 1; shortcuts && value <= seen->largest_value && value < HT_START_VALUES; value++)
        if (shortcuts->by_value[value] == ht_tree_offset(seen->tree, leaf))
            return "a shortcut of the tree passes over a value";
    return NULL;
}

static const char *check_node(walk *seen, const ht_tree_node *node)
{
    const char *fault = node->height ? NULL : check_shortcuts(seen, node);
    for (uint32_t slot = 0; slot < HT_FANOUT && !fault; slot++) {
        if (slot >= node->count) {
            if (node->keys[slot] != HT_TREE_END || node->values[slot])
                fault = "an unused slot of the tree is not blank";
        } else if (!node->height) {
            fault = check_entry(seen, node->keys[slot], node->values[slot]);
        } else if (!(fault = check_link(seen->tree, node, slot))) {
            fault = check_node(seen, ht_node_child(seen->tree, node, slot));
        }
    }
    return fault;
}

const char *ht_tree_check(const ht_tree *tree)
{
    walk seen = {.tree = tree};
    const char *fault = check_node(&seen, ht_tree_node_at(tree, tree->root));
    if (!fault && (seen.entries != tree->count + 1 || seen.last_key != HT_TREE_END || seen.last_value))
        return "the tree has lost its count or its last entry";
    return fault;
}
