/* The holes of a heap, in index order and always merged. Not thread-safe. O(log holes) a call. */
#ifndef HT_HEAP_HOLES_H
#define HT_HEAP_HOLES_H

#include "core/heap/tree/tree.h"
#include "core/heap/view.h"

/* Told of each hole that appears or goes. A hole that changes goes, and another appears. In a
 * merge, the hole above goes before the hole below. */
typedef void ht_hole_watcher(void *context, ht_extent hole, bool appears);

typedef struct {
    /* (end, size) of every hole but the one at the top. Blocks are cut from a hole's low end, so keying
     * by the end saves a change of key. */
    ht_tree tree;
    uint64_t top; /* [top, end) is the hole at the top, perhaps empty; growing heaps work mostly there */
    uint64_t end;
    uint64_t bytes;
    ht_hole_watcher *watcher; /* or NULL */
    void *context;
} ht_holes;

/* A hole that was found. Good until the holes next change. */
typedef struct {
    ht_extent extent;
    ht_spot spot; /* no leaf: the hole at the top */
} ht_hole;

static inline ht_hole ht_holes_top(const ht_holes *holes)
{
    return (ht_hole){.extent = {holes->top, holes->end - holes->top}};
}

static inline uint64_t ht_holes_count(const ht_holes *holes)
{
    return holes->tree.count + (holes->top < holes->end);
}

/* These give the hole at the top, whatever its size, where no other will do. */
ht_hole ht_holes_first(const ht_holes *holes, uint64_t size); /* the lowest of `size` */
ht_hole ht_holes_first_beyond(const ht_holes *holes, uint64_t size, uint64_t index); /* that ends beyond */
ht_hole ht_holes_largest(const ht_holes *holes);                                     /* the lowest such */
ht_hole ht_holes_beyond(const ht_holes *holes, uint64_t index);     /* the lowest that ends beyond `index` */
ht_hole ht_holes_after(const ht_holes *holes, const ht_hole *hole); /* `hole` is not the top */

/* Whether exactly these bytes are a hole. */
bool ht_holes_has(const ht_holes *holes, ht_extent extent);

/* Takes `size` bytes from the hole's low end. The hole at the top is first extended if it is too small. */
void ht_holes_cut(ht_holes *holes, const ht_hole *hole, uint64_t size);

/* Makes a hole of bytes that were in none, merging it with both neighbours. Makes at most one insertion
 * into the tree, for which the caller has reserved. */
void ht_holes_give(ht_holes *holes, ht_extent extent);

/* The same, given where ht_tree_seek finds the index. */
void ht_holes_give_at(ht_holes *holes, ht_spot left, uint64_t index, uint64_t size);

/* NULL, or the invariant that is broken. No hole may start below `start`. O(holes). */
const char *ht_holes_check(const ht_holes *holes, uint64_t start);

#endif
