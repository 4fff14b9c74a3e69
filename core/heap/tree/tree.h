/* A B+ tree of (key, value) entries in key order. Keys and values are below 2^63 - 1. It always ends with
 * one more entry, (HT_TREE_END, 0), so every search lands on an entry and every insertion goes before
 * one. Not thread-safe. Calls take O(log n), amortised where they search by value.
 *
 * An inner entry holds the last key below it, and a bound on the values below it. The bound is raised
 * at once but may wait to be lowered until it misleads a search, which saves most updates a walk to the root.
 * A `paired` tree is instead ordered by key and then value, and cannot be searched by value. */
#ifndef HT_HEAP_TREE_H
#define HT_HEAP_TREE_H

#include "core/base/region.h"

#define HT_TREE_END ((uint64_t)INT64_MAX)

enum { HT_FANOUT = 32, HT_TREE_UNIT = 64 };

/* Nodes name each other by their offset in units, since the memory may move. 0 is none. Unused slots hold
 * (HT_TREE_END, 0), so that a scan need not know the count. */
typedef struct {
    uint32_t count;
    uint32_t height; /* 0 for a leaf */
    uint32_t parent;
    uint32_t slot; /* in the parent */
    _Alignas(HT_TREE_UNIT) uint64_t keys[HT_FANOUT];
    uint64_t values[HT_FANOUT];
    uint32_t children[]; /* inner nodes only */
} ht_tree_node;

enum { HT_START_VALUES = 512, HT_RANGE_BITS = 11, HT_RANGES = 1 << 15 };

/* Programs come back to the same sizes and places, so the leaf where a search ended last time saves most
 * searches the way down from the root. All zeroes is empty; pages are touched as the keys spread. */
typedef struct {
    uint64_t misses;                    /* searches in a row that `by_value` did not serve */
    uint32_t by_value[HT_START_VALUES]; /* no leaf before this one has a bound that reaches the value */
    uint32_t by_key[HT_RANGES];         /* a guess, for each range of keys */
} ht_tree_shortcuts;

typedef struct {
    ht_region memory;
    ht_tree_shortcuts *shortcuts; /* NULL, unless the owner of an unpaired tree has lent some */
    uint64_t count;
    uint32_t root;
    uint32_t used;      /* units handed out so far */
    uint32_t vacant[2]; /* lists of unused leaves and inner nodes, linked by `parent` */
    bool paired;
    bool wide; /* the processor has the vector code of node.h */
} ht_tree;

/* Where an entry is. Good until the next insertion, removal or ht_tree_reserve. */
typedef struct {
    ht_tree_node *leaf; /* NULL: nothing was found */
    uint32_t slot;
} ht_spot;

/* More than four insertions can need, each splitting every level. */
enum { HT_TREE_SPARE = 40 << 10 };

/* `memory` is empty, or borrowed and aligned to a unit. False if memory has run out. */
bool ht_tree_init(ht_tree *tree, ht_region memory, bool paired);
void ht_tree_release(ht_tree *tree);

/* The memory with which a tree of at most this many entries never runs out. */
size_t ht_tree_memory_for(uint64_t entries);

/* Whether the next four insertions have memory. */
static inline bool ht_tree_has_room(const ht_tree *tree)
{
    return (size_t)tree->used * HT_TREE_UNIT + HT_TREE_SPARE <= tree->memory.size;
}

/* Makes sure of that. False if memory has run out. */
static inline bool ht_tree_reserve(ht_tree *tree)
{
    return HT_LIKELY(ht_tree_has_room(tree)) ||
           ht_region_grow(&tree->memory, (size_t)tree->used * HT_TREE_UNIT + HT_TREE_SPARE);
}

static inline ht_tree_node *ht_tree_node_at(const ht_tree *tree, uint32_t offset)
{
    return (ht_tree_node *)((char *)tree->memory.base + (size_t)offset * HT_TREE_UNIT);
}

static inline uint64_t ht_spot_key(ht_spot spot)
{
    return spot.leaf->keys[spot.slot];
}

static inline uint64_t ht_spot_value(ht_spot spot)
{
    return spot.leaf->values[spot.slot];
}

/* The first entry whose key is at least `key`. */
ht_spot ht_tree_seek(const ht_tree *tree, uint64_t key);

/* In a paired tree: the first entry that is at least (key, value). */
ht_spot ht_tree_seek_pair(const ht_tree *tree, uint64_t key, uint64_t value);

/* `spot` is not the end. */
ht_spot ht_tree_next(const ht_tree *tree, ht_spot spot);

/* The first entry with a value of at least `value`, which is not 0: of all, or from `start` on. */
ht_spot ht_tree_find(const ht_tree *tree, uint64_t value);
ht_spot ht_tree_find_from(const ht_tree *tree, ht_spot start, uint64_t value);

/* The first entry with the largest value, unless that is 0. */
ht_spot ht_tree_find_largest(const ht_tree *tree);

/* The caller keeps the order. */
void ht_tree_insert(ht_tree *tree, ht_spot before, uint64_t key, uint64_t value);
void ht_tree_replace(ht_tree *tree, ht_spot spot, uint64_t key, uint64_t value);
void ht_tree_remove(ht_tree *tree, ht_spot spot);

/* NULL, or the invariant that is broken. O(n). */
const char *ht_tree_check(const ht_tree *tree);

#endif
