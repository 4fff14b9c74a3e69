/* What makes one allocator differ from another. A model says where a block goes and whether it can be
 * resized in place; the engine carries that out, and tells the model of each hole that a release or a cut
 * makes. A new model is a file in this folder and a row in table.h. */
#ifndef HT_HEAP_MODEL_H
#define HT_HEAP_MODEL_H

#include "core/heap/holes.h"
#include "core/heap/options.h"

typedef struct ht_heap ht_heap;

/* How requests become blocks, and where blocks may lie. */
typedef struct {
    uint64_t align; /* of block sizes; a power of two */
    uint64_t header;
    uint64_t added; /* to a request before it is rounded up: the header, and any padding that never goes */
    uint64_t smallest_block;
    uint64_t smallest_hole; /* a rest below this stays in the block */
    uint64_t control;       /* the allocator's own bytes, below the first block */
    uint64_t capacity;      /* the bytes that blocks can have, in a heap of fixed size */
    uint64_t size_step;     /* heap sizes that differ by less than this hold the same; 0: `align` */
    unsigned class_bits;    /* with size classes: a power of two has 2^class_bits of them */
} ht_geometry;

/* A block that is to be placed. */
typedef struct {
    uint64_t size;      /* with header and padding */
    uint64_t room;      /* the hole that is sure to hold it: `size`, and what its alignment may skip */
    uint64_t alignment; /* of its index; it matters only if `room` is above `size` */
} ht_need;

/* A placement that has been worked out but not made. */
typedef struct {
    ht_hole hole;
    uint64_t skipped; /* the hole's first bytes, which stay a hole */
    uint64_t taken;   /* the block, and the skipped bytes */
} ht_cut;

/* An order of a model's own over the holes, such as free lists by size. */
typedef struct {
    /* False if memory has run out. `borrowed` is as in ht_heap_setup. `stop` follows in either case. */
    bool (*start)(ht_heap *heap, ht_region borrowed);
    void (*stop)(ht_heap *heap);
    ht_hole_watcher *watcher;                  /* its context is the heap; it may set `out_of_memory` there */
    const char *(*check)(const ht_heap *heap); /* NULL, or the invariant that is broken */
} ht_hole_order;

typedef struct {
    const char *title; /* in a sentence, if the policy's name will not do */
    /* Follows a real allocator: it needs a heap size, has its own header, does not place a request of 0
     * bytes, and keeps in the block what an aligned request skips. */
    bool embedded;
    uint64_t only_word;  /* the one pointer size that it is known for, or 0 */
    const char *setting; /* what sets the heap's size in a firmware project */
    const char *refusal; /* a sentence on why it may refuse a block that a hole could hold, or NULL */

    /* `options` has its word set and nothing reserved. */
    ht_geometry (*geometry)(const ht_heap_options *options);
    /* Says where a block goes, or returns false if there is no room for it. */
    bool (*place)(const ht_heap *heap, const ht_need *need, ht_cut *cut);
    /* Makes the changes that such a search leaves behind, even one that fails. May be NULL. */
    void (*note_search)(ht_heap *heap, const ht_need *need);
    /* Says what size a block has once it is resized in place for `request` bytes, or returns false if it
     * must move. NULL if it always moves. */
    bool (*resize)(const ht_heap *heap, ht_extent block, uint64_t request, uint64_t *size);
    const ht_hole_order *order; /* or NULL */
} ht_model;

/* `policy` is below ht_policy_count(). */
const ht_model *ht_model_of(ht_policy policy);

/* Of options whose values are in range. */
ht_geometry ht_geometry_of(const ht_heap_options *options);

/* The usual ways to place and resize, for models to build on. */

/* Cuts from the low end of `hole`. If that is too small, only a growing heap has room, at its top. */
bool ht_cut_low_end(const ht_heap *heap, const ht_need *need, ht_hole hole, ht_cut *cut);
bool ht_place_lowest(const ht_heap *heap, const ht_need *need, ht_cut *cut);

/* Shrinks in place, and grows into the hole that follows. */
bool ht_resize_in_place(const ht_heap *heap, ht_extent block, uint64_t request, uint64_t *size);

/* Best fit's order, which a heap also keeps if its calls may name any fit policy. */
extern const ht_hole_order ht_holes_by_size;

#endif
