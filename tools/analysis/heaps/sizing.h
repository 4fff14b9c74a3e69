/* Finds a heap size at which every trace succeeds while one step less fails, and tries larger ones: success
 * does not always grow with size. The same traces always give the same result. */
#ifndef HT_ANALYSIS_HEAPS_SIZING_H
#define HT_ANALYSIS_HEAPS_SIZING_H

#include "tools/analysis/heaps/parallel_replay.h"

/* Where the bytes of a heap go when its blocks take the most. They add up to its size. */
typedef struct {
    uint64_t requested;
    uint64_t headers;       /* with padding, and rests too small to be split off */
    uint64_t control;       /* the allocator's own structures and end marker */
    uint64_t fragmentation; /* free then, but needed so that every call finds a hole */
} ht_heap_use;

typedef struct {
    const ht_pass *pass;
    uint64_t peak_bytes;
    ht_heap_use use; /* in a heap of the steady size */
} ht_sized_trace;

typedef struct {
    ht_heap_options heap;   /* with the smallest size that was found */
    const char *setting;    /* what sets that size in a firmware project, or NULL */
    uint64_t step;          /* between heap sizes that differ in effect */
    uint64_t peak_bytes;    /* the highest of any trace */
    uint64_t failed;        /* calls that returned NULL to the program, and so take no room */
    bool complete;          /* no trace lacks calls */
    bool least;             /* every smaller size is known to fail */
    uint64_t failure_below; /* the event that fails at one step less; 0 if that is no size at all */
    size_t failing_trace;   /* the first that has such an event */

    uint64_t steady_size;  /* the smallest from which every size that was tried succeeds */
    uint64_t larger_tried; /* sizes above that one */
    uint64_t largest_tried;
    uint64_t tried_between;             /* the smallest size and the steady one */
    HT_ARRAY(uint64_t) larger_failures; /* those of them that fail, in order */

    HT_ARRAY(ht_sized_trace) traces;
    size_t fullest; /* the trace whose blocks take the most */
} ht_sizing;

/* `heap` is complete but for its size. Each trace starts with an empty heap, and is read several times.
 * Release the result even if this fails. */
bool ht_size_heap(ht_pass *const passes[], size_t count, const ht_heap_options *heap, ht_sizing *sizing,
                  ht_error *error);
void ht_sizing_release(ht_sizing *sizing);

#endif
