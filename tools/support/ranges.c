#include "tools/support/ranges.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/region.h"
#include "tools/support/memory.h"

#define NO_KEY UINT64_MAX

enum {
    WIDTH = 32,
    GROUP = 8,
    MERGED_WIDTH = WIDTH * 3 / 4,
    MAX_HEIGHT = 32,
    CACHE_LINE = 64,
    CACHED_HEIGHT = 3
};

enum { SMALLEST_SLAB = 16 << 10, LARGEST_SLAB = 16 << 20 };

typedef struct node node;

typedef struct {
    union {
        uint64_t end; /* in a leaf */
        node *child;
    };
    uint32_t tag;
} entry;

/* An inner node's keys[i] is the least start that belongs under its child i, but keys[0] is 0. Unused keys
 * are NO_KEY, and the last one is unused between calls. Only the root is ever empty. */
struct node {
    unsigned count;
    node *left, *right; /* on the same level */
    uint64_t keys[WIDTH];
    entry entries[WIDTH];
};

typedef struct {
    node *node;
    unsigned at;
} place;

/* Nodes are cut from slabs that double in size. A large tree thus lies on huge pages, which saves a TLB miss
 * at each step of a search. */
typedef struct slab {
    struct slab *older;
    size_t size, used;
    node nodes[];
} slab;

struct ht_ranges {
    slab *newest_slab;
    node *spare; /* linked by `right` */
    node *root;
    unsigned height;        /* 0 while the root is a leaf */
    place path[MAX_HEIGHT]; /* to the cursor; path[0] is in a leaf */
    uint64_t low, high;     /* the starts that belong in that leaf; equal if the path is out of date */
    uint64_t sought;
    bool at_sought; /* nothing has moved since that seek */
};

static void truncate_node(node *in, unsigned count)
{
    in->count = count;
    while (count < WIDTH)
        in->keys[count++] = NO_KEY;
}

static node *cut_node(ht_ranges *ranges)
{
    slab *in = ranges->newest_slab;
    if (!in || sizeof *in + (in->used + 1) * sizeof(node) > in->size) {
        size_t size = in ? ht_min(2 * in->size, LARGEST_SLAB) : SMALLEST_SLAB;
        if (!(in = ht_pages_map(size)))
            ht_out_of_memory();
        *in = (slab){.older = ranges->newest_slab, .size = size};
        ranges->newest_slab = in;
    }
    return &in->nodes[in->used++];
}

static void free_node(ht_ranges *ranges, node *unused)
{
    unused->right = ranges->spare;
    ranges->spare = unused;
}

static node *new_node(ht_ranges *ranges)
{
    node *fresh = ranges->spare ? ranges->spare : cut_node(ranges);
    ranges->spare = fresh->right;
    fresh->left = fresh->right = NULL;
    truncate_node(fresh, 0);
    return fresh;
}

ht_ranges *ht_ranges_create(void)
{
    ht_ranges *ranges = ht_alloc(1, sizeof *ranges);
    ranges->root = ranges->path[0].node = new_node(ranges);
    return ranges;
}

void ht_ranges_destroy(ht_ranges *ranges)
{
    for (slab *next = ranges->newest_slab, *older; next; next = older) {
        older = next->older;
        ht_pages_unmap(next, next->size);
    }
    free(ranges);
}

/* Without a branch that depends on the keys, which no processor could predict, and in two rounds of
 * comparisons that need not wait for each other. */
HT_INLINE unsigned count_below(const node *in, uint64_t key)
{
    unsigned groups = 0, within = 0;
#pragma GCC unroll 8
    for (unsigned last = GROUP - 1; last < WIDTH - 1; last += GROUP)
        groups += in->keys[last] < key;
    const uint64_t *group = in->keys + (size_t)groups * GROUP;
#pragma GCC unroll 8
    for (unsigned i = 0; i < GROUP - 1; i++)
        within += group[i] < key;
    return groups * GROUP + within;
}

/* A large tree misses the cache at each step of a search, unless the whole node is asked for at once. */
static void prefetch(const node *wanted)
{
    for (size_t offset = 0; offset < sizeof *wanted; offset += CACHE_LINE)
        __builtin_prefetch((const char *)wanted + offset);
}

static void descend(ht_ranges *ranges, uint64_t key)
{
    node *in = ranges->root;
    ranges->low = 0;
    ranges->high = UINT64_MAX;
    for (unsigned level = ranges->height; level; level--) {
        unsigned at = count_below(in, key + (key < UINT64_MAX)) - 1;
        if (at)
            ranges->low = in->keys[at];
        if (at + 1 < in->count)
            ranges->high = in->keys[at + 1];
        ranges->path[level] = (place){in, at};
        in = in->entries[at].child;
        prefetch(in);
    }
    ranges->path[0].node = in;
}

void ht_ranges_prefetch(const ht_ranges *ranges, uint64_t address)
{
    if (ranges->height <= CACHED_HEIGHT || (address >= ranges->low && address < ranges->high))
        return;
    const node *in = ranges->root;
    for (unsigned level = ranges->height; level; level--)
        in = in->entries[count_below(in, address + (address < UINT64_MAX)) - 1].child;
    prefetch(in);
}

void ht_ranges_seek(ht_ranges *ranges, uint64_t address)
{
    if (ranges->at_sought && ranges->sought == address)
        return;
    if (address < ranges->low || address >= ranges->high)
        descend(ranges, address);
    ranges->path[0].at = count_below(ranges->path[0].node, address);
    ranges->sought = address;
    ranges->at_sought = true;
}

static void forget_path(ht_ranges *ranges)
{
    ranges->low = ranges->high = 0;
    ranges->at_sought = false;
}

static ht_range range_in(const node *leaf, unsigned at)
{
    return (ht_range){leaf->keys[at], leaf->entries[at].end, leaf->entries[at].tag};
}

ht_range ht_ranges_current(const ht_ranges *ranges)
{
    place cursor = ranges->path[0];
    if (cursor.at < cursor.node->count)
        return range_in(cursor.node, cursor.at);
    return cursor.node->right ? range_in(cursor.node->right, 0) : (ht_range){0};
}

ht_range ht_ranges_previous(const ht_ranges *ranges)
{
    place cursor = ranges->path[0];
    if (cursor.at)
        return range_in(cursor.node, cursor.at - 1);
    const node *left = cursor.node->left;
    return left ? range_in(left, left->count - 1) : (ht_range){0};
}

ht_range ht_ranges_first_beyond(ht_ranges *ranges, uint64_t address)
{
    ht_ranges_seek(ranges, address);
    ht_range previous = ht_ranges_previous(ranges);
    if (previous.end > address)
        ht_ranges_seek(ranges, previous.start);
    return ht_ranges_current(ranges);
}

ht_range ht_ranges_next(ht_ranges *ranges)
{
    place *cursor = &ranges->path[0];
    forget_path(ranges);
    if (cursor->at == cursor->node->count) {
        if (!cursor->node->right)
            return (ht_range){0};
        *cursor = (place){cursor->node->right, 0};
    }
    return range_in(cursor->node, cursor->at++);
}

static void move_entries(node *to, unsigned to_at, const node *from, unsigned from_at, unsigned count)
{
    memmove(to->keys + to_at, from->keys + from_at, count * sizeof(uint64_t));
    memmove(to->entries + to_at, from->entries + from_at, count * sizeof(entry));
}

static void put(place where, uint64_t key, entry value)
{
    move_entries(where.node, where.at + 1, where.node, where.at, where.node->count - where.at);
    where.node->keys[where.at] = key;
    where.node->entries[where.at] = value;
    where.node->count++;
}

static void take(place where)
{
    where.node->count--;
    move_entries(where.node, where.at, where.node, where.at + 1, where.node->count - where.at);
    where.node->keys[where.node->count] = NO_KEY;
}

/* Returns the new right half. */
static node *split(ht_ranges *ranges, node *full)
{
    node *half = new_node(ranges);
    move_entries(half, 0, full, WIDTH / 2, WIDTH / 2);
    half->count = WIDTH / 2;
    truncate_node(full, WIDTH / 2);
    half->left = full;
    half->right = full->right;
    if (half->right)
        half->right->left = half;
    full->right = half;
    return half;
}

void ht_ranges_insert(ht_ranges *ranges, ht_range range)
{
    ht_ranges_seek(ranges, range.start);
    put(ranges->path[0], range.start, (entry){.end = range.end, .tag = range.tag});
    for (unsigned level = 0; ranges->path[level].node->count == WIDTH; level++) {
        if (level == ranges->height) {
            place top = {new_node(ranges), 0};
            put(top, 0, (entry){.child = ranges->root});
            ranges->root = top.node;
            ranges->path[++ranges->height] = top;
        }
        node *half = split(ranges, ranges->path[level].node);
        place parent = ranges->path[level + 1];
        put((place){parent.node, parent.at + 1}, half->keys[0], (entry){.child = half});
        if (level)
            half->keys[0] = 0;
        forget_path(ranges);
    }
}

static void drop_child(ht_ranges *ranges, place where)
{
    node *child = where.node->entries[where.at].child;
    if (child->left)
        child->left->right = child->right;
    if (child->right)
        child->right->left = child->left;
    free_node(ranges, child);
    take(where);
    where.node->keys[0] = 0;
}

/* Joins the child at `where` to the one before it, if they fit in one node with room to spare. */
static bool merge_leftward(ht_ranges *ranges, place where, bool leaves)
{
    if (where.at == 0 || where.at >= where.node->count)
        return false;
    node *left = where.node->entries[where.at - 1].child, *right = where.node->entries[where.at].child;
    if (left->count + right->count > MERGED_WIDTH)
        return false;
    if (!leaves)
        right->keys[0] = where.node->keys[where.at];
    move_entries(left, left->count, right, 0, right->count);
    left->count += right->count;
    drop_child(ranges, where);
    return true;
}

static void shrink(ht_ranges *ranges)
{
    for (unsigned level = 0; level < ranges->height; level++) {
        unsigned count = ranges->path[level].node->count;
        place parent = ranges->path[level + 1];
        if (count == 0)
            drop_child(ranges, parent);
        else if (count > WIDTH / 4 ||
                 !(merge_leftward(ranges, parent, level == 0) ||
                   merge_leftward(ranges, (place){parent.node, parent.at + 1}, level == 0)))
            break;
        forget_path(ranges);
    }
    while (ranges->height && ranges->root->count == 1) {
        node *old = ranges->root;
        ranges->root = old->entries[0].child;
        ranges->height--;
        free_node(ranges, old);
    }
}

ht_range ht_ranges_remove(ht_ranges *ranges, uint64_t start)
{
    ht_ranges_seek(ranges, start);
    place cursor = ranges->path[0];
    if (cursor.at == cursor.node->count || cursor.node->keys[cursor.at] != start)
        return (ht_range){0};
    ht_range removed = range_in(cursor.node, cursor.at);
    take(cursor);
    shrink(ranges);
    ht_ranges_seek(ranges, start);
    return removed;
}

static bool is_in_the_way(ht_range old, ht_range range)
{
    uint64_t start = ht_max(old.start, range.start), end = ht_min(old.end, range.end);
    return old.end && (start < end || (start == end && old.tag == range.tag));
}

void ht_ranges_paint(ht_ranges *ranges, ht_range range)
{
    for (;;) {
        ht_ranges_seek(ranges, range.start);
        ht_range old = ht_ranges_previous(ranges);
        if (!is_in_the_way(old, range))
            old = ht_ranges_current(ranges);
        if (!is_in_the_way(old, range))
            break;
        if (old.tag == range.tag) {
            if (old.start <= range.start && old.end >= range.end)
                return;
            range = (ht_range){ht_min(old.start, range.start), ht_max(old.end, range.end), range.tag};
        }
        ht_ranges_remove(ranges, old.start);
        if (old.start < range.start)
            ht_ranges_insert(ranges, (ht_range){old.start, range.start, old.tag});
        if (old.end > range.end)
            ht_ranges_insert(ranges, (ht_range){range.end, old.end, old.tag});
    }
    ht_ranges_insert(ranges, range);
}
