/* Why a call did not fit a heap. tools/output/failure.h prints it. */
#ifndef HT_ANALYSIS_FAILURE_H
#define HT_ANALYSIS_FAILURE_H

#include "tools/analysis/replay.h"

enum { HT_FAILURE_WALLS = 3, HT_WALL_BLOCKS = 4 };

typedef enum {
    HT_HEAP_FULL,       /* fewer bytes are free than the call asks for */
    HT_HEAP_FRAGMENTED, /* enough are free, but in no one hole */
    HT_HEAP_OVERHEAD,   /* a hole has the bytes asked for, but not with header, alignment and rounding */
} ht_failure_cause;

typedef struct {
    ht_block block;
    uint64_t event; /* that allocated it or last resized it */
    ht_extent extent;
} ht_wall_block;

/* The blocks that stand between two neighbouring holes. */
typedef struct {
    ht_extent below, above; /* the holes */
    uint64_t block_count;
    ht_wall_block blocks[HT_WALL_BLOCKS]; /* the lowest of them */
} ht_wall;

/* The heap is as it was just before the call. */
typedef struct {
    uint64_t event;
    ht_call call;
    ht_heap_options heap;
    ht_heap_figures figures;
    ht_failure_cause cause;
    const char
        *refusal; /* if the largest hole could hold the whole block: why the allocator passed it over */
    size_t wall_count;
    ht_wall walls[HT_FAILURE_WALLS]; /* those between the two holes of largest sum come first */
} ht_failure;

/* Takes a pass as far as `event`, the first failure under `heap`. */
bool ht_failure_explain(ht_pass *pass, const ht_heap_options *heap, uint64_t event, ht_failure *failure,
                        ht_error *error);

#endif
