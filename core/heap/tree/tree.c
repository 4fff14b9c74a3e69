#include <string.h>

#include "core/heap/tree/walk.h"

enum {
    LEAF_BYTES = sizeof(ht_tree_node),
    INNER_BYTES = sizeof(ht_tree_node) + HT_FANOUT * sizeof(uint32_t),
};
_Static_assert(INNER_BYTES % HT_TREE_UNIT == 0, "nodes are whole units");

static void truncate_node(ht_tree_node *node, uint32_t count)
{
    for (uint32_t slot = count; slot < node->count; slot++) {
        node->keys[slot] = HT_TREE_END;
        node->values[slot] = 0;
    }
    node->count = count;
}

static ht_tree_node *new_node(ht_tree *tree, uint32_t height)
{
    uint32_t *vacant = &tree->vacant[height > 0];
    ht_tree_node *node = ht_tree_node_at(tree, *vacant ? *vacant : tree->used);
    if (*vacant)
        *vacant = node->parent;
    else
        tree->used += (uint32_t)(height ? INNER_BYTES : LEAF_BYTES) / HT_TREE_UNIT;
    *node = (ht_tree_node){.count = HT_FANOUT, .height = height};
    truncate_node(node, 0);
    return node;
}

static void drop_node(ht_tree *tree, ht_tree_node *node)
{
    node->parent = tree->vacant[node->height > 0];
    tree->vacant[node->height > 0] = ht_tree_offset(tree, node);
}

bool ht_tree_init(ht_tree *tree, ht_region memory, bool paired)
{
    *tree = (ht_tree){.memory = memory, .used = 1, .paired = paired, .wide = ht_can_go_wide()};
    if (!ht_tree_reserve(tree))
        return false;
    ht_tree_node *root = new_node(tree, 0);
    root->count = 1;
    tree->root = ht_tree_offset(tree, root);
    return true;
}

void ht_tree_release(ht_tree *tree)
{
    ht_region_release(&tree->memory);
}

size_t ht_tree_memory_for(uint64_t entries)
{
    uint64_t leaves = entries / HT_NODE_MINIMUM + 2;
    uint64_t inner_nodes = leaves / (HT_NODE_MINIMUM - 1) + 2;
    return leaves * LEAF_BYTES + inner_nodes * INNER_BYTES + HT_TREE_UNIT + HT_TREE_SPARE;
}

static void adopt(ht_tree *tree, ht_tree_node *parent, uint32_t slot, uint32_t child)
{
    parent->children[slot] = child;
    ht_tree_node_at(tree, child)->parent = ht_tree_offset(tree, parent);
    ht_tree_node_at(tree, child)->slot = slot;
}

/* The ranges may overlap. Counts are left to the caller. */
static void move_entries(ht_tree *tree, ht_tree_node *to, uint32_t to_slot, const ht_tree_node *from,
                         uint32_t from_slot, uint32_t count)
{
    memmove(to->keys + to_slot, from->keys + from_slot, count * sizeof *to->keys);
    memmove(to->values + to_slot, from->values + from_slot, count * sizeof *to->values);
    if (!to->height)
        return;
    memmove(to->children + to_slot, from->children + from_slot, count * sizeof *to->children);
    for (uint32_t slot = to_slot; slot < to_slot + count; slot++)
        adopt(tree, to, slot, to->children[slot]);
}

static void open_slots(ht_tree *tree, ht_tree_node *node, uint32_t slot, uint32_t count)
{
    move_entries(tree, node, slot + count, node, slot, node->count - slot);
    node->count += count;
}

static void close_slots(ht_tree *tree, ht_tree_node *node, uint32_t slot, uint32_t count)
{
    move_entries(tree, node, slot, node, slot + count, node->count - slot - count);
    truncate_node(node, node->count - count);
}

/* Rewrites the node's entry in its parent. */
static void summarise(ht_tree *tree, const ht_tree_node *node)
{
    ht_tree_node *parent = ht_tree_node_at(tree, node->parent);
    parent->keys[node->slot] = node->keys[node->count - 1];
    parent->values[node->slot] = tree->paired ? node->values[node->count - 1] : ht_node_largest(node, false);
}

/* Moves entries between neighbours until the left one has `count`. */
static void share(ht_tree *tree, ht_tree_node *left, ht_tree_node *right, uint32_t count)
{
    if (count < left->count) {
        open_slots(tree, right, 0, left->count - count);
        move_entries(tree, right, 0, left, count, left->count - count);
        truncate_node(left, count);
    } else {
        /* Values move to an earlier leaf, which searches may have learnt to pass over. */
        if (tree->shortcuts && !left->height)
            memset(tree->shortcuts->by_value, 0, sizeof tree->shortcuts->by_value);
        move_entries(tree, left, left->count, right, 0, count - left->count);
        close_slots(tree, right, 0, count - left->count);
        left->count = count;
    }
    summarise(tree, left);
    if (right->count)
        summarise(tree, right);
}

/* Splits a full node in half, and returns the new node to its right. */
static ht_tree_node *split(ht_tree *tree, ht_tree_node *node)
{
    if (!node->parent) {
        ht_tree_node *root = new_node(tree, node->height + 1);
        root->count = 1;
        adopt(tree, root, 0, tree->root);
        tree->root = ht_tree_offset(tree, root);
    } else if (ht_tree_node_at(tree, node->parent)->count == HT_FANOUT) {
        split(tree, ht_tree_node_at(tree, node->parent));
    }
    ht_tree_node *parent = ht_tree_node_at(tree, node->parent);
    ht_tree_node *right = new_node(tree, node->height);
    open_slots(tree, parent, node->slot + 1, 1);
    adopt(tree, parent, node->slot + 1, ht_tree_offset(tree, right));
    share(tree, node, right, HT_FANOUT / 2);
    return right;
}

/* Refills a node that has become too small from a neighbour, or joins the two. */
static void refill(ht_tree *tree, ht_tree_node *node)
{
    while (node->parent && node->count < HT_NODE_MINIMUM) {
        ht_tree_node *parent = ht_tree_node_at(tree, node->parent);
        uint32_t slot = node->slot ? node->slot - 1 : 0;
        ht_tree_node *left = ht_node_child(tree, parent, slot);
        ht_tree_node *right = ht_node_child(tree, parent, slot + 1);
        uint32_t total = left->count + right->count;
        share(tree, left, right, total < HT_FANOUT ? total : total / 2);
        if (right->count)
            return;
        close_slots(tree, parent, slot + 1, 1);
        drop_node(tree, right);
        node = parent;
    }
    if (node->height && node->count == 1) {
        tree->root = node->children[0];
        ht_tree_node_at(tree, tree->root)->parent = 0;
        drop_node(tree, node);
    }
}

/* Tells the ancestors that a leaf has a new last entry. */
static void publish_last(ht_tree *tree, const ht_tree_node *node)
{
    while (node->parent) {
        ht_tree_node *parent = ht_tree_node_at(tree, node->parent);
        parent->keys[node->slot] = node->keys[node->count - 1];
        if (tree->paired)
            parent->values[node->slot] = node->values[node->count - 1];
        if (node->slot + 1 < parent->count)
            return;
        node = parent;
    }
}

void ht_tree_replace(ht_tree *tree, ht_spot spot, uint64_t key, uint64_t value)
{
    spot.leaf->keys[spot.slot] = key;
    spot.leaf->values[spot.slot] = value;
    if (spot.slot + 1 == spot.leaf->count)
        publish_last(tree, spot.leaf);
    if (!tree->paired)
        ht_tree_raise_bounds(tree, spot.leaf, value);
}

static ht_tree_node *roomy_sibling(const ht_tree *tree, const ht_tree_node *node, uint32_t slot)
{
    const ht_tree_node *parent = ht_tree_node_at(tree, node->parent);
    ht_tree_node *sibling = node->parent && slot < parent->count ? ht_node_child(tree, parent, slot) : NULL;
    return sibling && sibling->count <= HT_FANOUT - 4 ? sibling : NULL;
}

/* Returns where the entry of a full leaf is once it has room before it. Splitting only when neither
 * neighbour can take some entries saves about a fifth of the memory. */
static ht_spot make_room(ht_tree *tree, ht_spot spot)
{
    ht_tree_node *left = spot.leaf;
    ht_tree_node *right = roomy_sibling(tree, left, left->slot + 1);
    uint32_t slot = spot.slot;
    if (!right && (left = roomy_sibling(tree, spot.leaf, spot.leaf->slot - 1))) {
        right = spot.leaf;
        slot += left->count;
    }
    if (right) {
        share(tree, left, right, (left->count + right->count) / 2);
    } else {
        left = spot.leaf;
        right = split(tree, left);
    }
    return slot < left->count ? (ht_spot){left, slot} : (ht_spot){right, slot - left->count};
}

void ht_tree_insert(ht_tree *tree, ht_spot before, uint64_t key, uint64_t value)
{
    if (before.leaf->count == HT_FANOUT)
        before = make_room(tree, before);
    open_slots(tree, before.leaf, before.slot, 1);
    ht_tree_replace(tree, before, key, value);
    tree->count++;
}

void ht_tree_remove(ht_tree *tree, ht_spot spot)
{
    close_slots(tree, spot.leaf, spot.slot, 1);
    tree->count--;
    if (spot.slot == spot.leaf->count)
        publish_last(tree, spot.leaf);
    refill(tree, spot.leaf);
}
