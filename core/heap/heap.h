/* The one heap engine: it places, resizes and releases extents by the rules of docs/heap.md. It keeps only
 * the holes; its users keep their blocks. Not thread-safe. O(log holes) a call, amortised. */
#ifndef HT_HEAP_HEAP_H
#define HT_HEAP_HEAP_H

#include "core/heap/models/model.h"

/* No heap reaches beyond this, so a sum of two sizes cannot overflow and an index fits an int64_t. */
#define HT_HEAP_LIMIT (HT_TREE_END - 1)

#define HT_HEAP_NO_MEMORY "out of memory for the simulated heap"

/* It must not move once started. */
struct ht_heap {
    ht_holes holes;
    ht_geometry geometry;
    uint64_t reserved; /* bytes below the first block: those set aside, then control structures */
    uint64_t limit;    /* the end that the heap may grow to; 0 if it is fixed */
    uint64_t footprint;
    uint64_t last_end;           /* of the block last placed: next fit's position */
    const ht_model *model;       /* whose rules hold */
    const ht_hole_order *order;  /* the model's, or best fit's if that may be asked for; or NULL */
    ht_tree by_size;             /* for best fit's order: (size, index) of each hole */
    struct ht_free_lists *lists; /* for an order of free lists */
    bool out_of_memory;
};

typedef struct {
    bool any_fit; /* under a fit policy, calls may name any of the four */
    /* With `any_fit`, memory to use instead of private pages, aligned to 64. See ht_heap_memory_for. */
    ht_region borrowed;
} ht_heap_setup;

/* False, with the cause and nothing to stop, if the options make no sense or memory has run out. */
bool ht_heap_start(ht_heap *heap, const ht_heap_options *options, ht_heap_setup setup, ht_error *error);
void ht_heap_stop(ht_heap *heap);

/* The borrowed memory with which a heap of at most this many holes never runs out. */
size_t ht_heap_memory_for(uint64_t holes);

/* Gets the memory for one placement or resizing and one release, which then cannot fail for lack of it.
 * Call it before each such change. False, changing nothing, if memory has run out. */
static inline bool ht_heap_prepare(ht_heap *heap)
{
    return ht_tree_reserve(&heap->holes.tree) &&
           (HT_LIKELY(!heap->holes.watcher) ||
            (!heap->out_of_memory && (!heap->by_size.paired || ht_tree_reserve(&heap->by_size))));
}

/* The block that a request takes, or more than HT_HEAP_LIMIT. Under a fit policy it gets exactly this. */
static inline uint64_t ht_heap_block_size(const ht_heap *heap, uint64_t request)
{
    const ht_geometry *geometry = &heap->geometry;
    uint64_t size = ht_round_up(ht_min(request, HT_HEAP_LIMIT + 1) + geometry->added, geometry->align);
    return ht_max(size, geometry->smallest_block);
}

/* Whether a request gets no block, and yet is no failure. Do not pass it on to the calls below. */
static inline bool ht_heap_skips(const ht_heap *heap, uint64_t request)
{
    return request == 0 && heap->model->embedded;
}

typedef struct {
    uint64_t size;
    uint64_t alignment; /* any number; 0 for none */
    ht_policy policy;   /* the heap's own, or see `any_fit` */
} ht_heap_request;

/* These return false, changing no block or hole, if there is no room. Resizing is in place only. */
bool ht_heap_place(ht_heap *heap, const ht_heap_request *request, ht_extent *block);
bool ht_heap_resize(ht_heap *heap, ht_extent *block, uint64_t request);

/* What those two would return. */
bool ht_heap_can_place(const ht_heap *heap, const ht_heap_request *request);
bool ht_heap_can_resize(const ht_heap *heap, ht_extent block, uint64_t request);

/* `extent` is a block, or under a fit policy any part of one. */
static inline void ht_heap_release(ht_heap *heap, ht_extent extent)
{
    ht_holes_give(&heap->holes, extent);
}

/* Takes exactly these bytes, which lie in one hole: for rebuilding a heap whose blocks are known. */
void ht_heap_claim(ht_heap *heap, ht_extent block);

/* Given the heap's blocks in index order, adds what is reserved and the holes. False if memory has run
 * out. O(n). */
bool ht_heap_complete_nodes(const ht_heap *heap, ht_nodes *nodes);

/* NULL, or the invariant that is broken. `nodes` are the completed ones. O(n log n). */
const char *ht_heap_check(const ht_heap *heap, const ht_nodes *nodes);

#endif
