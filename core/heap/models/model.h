/* What makes one allocator differ from another. A new model is a file in this folder and a row in
 * table.c. */
#ifndef HT_HEAP_MODEL_H
#define HT_HEAP_MODEL_H

#include "core/heap/holes.h"
#include "core/heap/options.h"

typedef struct ht_heap ht_heap;

/* How requests become blocks. */
typedef struct {
    uint64_t align; /* a power of two */
    uint64_t header;
    uint64_t smallest_block;
    uint64_t smallest_hole; /* a rest below this stays in the block */
    uint64_t capacity;      /* the bytes that blocks can have, in a heap of fixed size */
} ht_geometry;

typedef struct {
    const char *name;
    const char *title; /* in a sentence */
    /* Follows a real allocator: it needs a heap size, has its own header, does not place a request of 0
     * bytes, and keeps in the block what an aligned request skips. */
    bool embedded;
    bool always_moves; /* realloc is a new block, then a free */
    /* `options` has its word set and nothing reserved. */
    ht_geometry (*geometry)(const ht_heap_options *options);
    /* The hole for `size` bytes. Returning one that is too small means that there is none. */
    ht_hole (*find)(const ht_heap *heap, uint64_t size);

    /* The rest is for a model with an order of its own over the holes. The watcher's context is the heap;
     * it sets `out_of_memory` there if need be. */
    ht_hole_watcher *watcher;
    size_t state_size; /* of heap->state, which starts as zeroes */
    void (*start)(ht_heap *heap);
    void (*stop)(ht_heap *heap);
    bool (*knows)(const ht_heap *heap, ht_extent hole); /* whether its order has the hole, in its place */
    uint64_t (*count)(const ht_heap *heap);             /* of the holes in its order */
} ht_model;

/* `policy` is below ht_policy_count(). */
const ht_model *ht_model_of(ht_policy policy);

/* Of options that have passed ht_heap_options_check. */
ht_geometry ht_geometry_of(const ht_heap_options *options);

#endif
