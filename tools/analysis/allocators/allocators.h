/* What real allocators make of a trace: its calls are made again, in a fresh process for each. */
#ifndef HT_ANALYSIS_ALLOCATORS_H
#define HT_ANALYSIS_ALLOCATORS_H

#include "tools/analysis/pass/pass.h"

typedef struct {
    char *allocator;   /* glibc, jemalloc, mimalloc, tcmalloc, or the path of a library */
    uint64_t peak_rss; /* both are the gain over the idle process */
    uint64_t final_rss;
    double seconds; /* in the calls and in touching their pages, without the hand-overs between threads */
} ht_allocator_result;

/* Takes two passes and fills in each result, given its `allocator`. Before any replay, it
 * refuses an allocator that cannot be preloaded and a trace that needs more memory than there is. */
bool ht_allocators_measure(ht_pass *pass, ht_allocator_result *results, size_t count, ht_error *error);

#endif
