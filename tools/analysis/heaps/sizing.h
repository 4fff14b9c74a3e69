/* Finds a heap size at which a whole trace succeeds while one step less fails, and tries larger ones: success
 * does not always grow with size. The same trace always gives the same result. */
#ifndef HT_ANALYSIS_HEAPS_SIZING_H
#define HT_ANALYSIS_HEAPS_SIZING_H

#include "tools/analysis/heaps/parallel_replay.h"

typedef struct {
    ht_heap_options heap; /* with the size that was found */
    uint64_t step;        /* the heap's alignment */
    uint64_t peak_bytes;
    uint64_t failed;        /* calls that returned NULL to the program, and so take no room */
    bool least;             /* every smaller size is known to fail */
    uint64_t failure_below; /* the event that fails at one step less; 0 if that is no size at all */

    uint64_t larger_tried;
    uint64_t largest_tried;
    HT_ARRAY(uint64_t) larger_failures; /* sizes, in order; release `items` with free */
    uint64_t steady_size; /* from here up, every size that was tried succeeds; 0 if there is none */
} ht_sizing;

/* `heap` is complete but for its size. It takes several passes. */
bool ht_size_heap(ht_pass *pass, const ht_heap_options *heap, ht_sizing *sizing, ht_error *error);

#endif
