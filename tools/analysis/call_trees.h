/* The live bytes at about a hundred moments, some of them divided among callers as massif does. */
#ifndef HT_ANALYSIS_CALL_TREES_H
#define HT_ANALYSIS_CALL_TREES_H

#include "tools/analysis/sites/tally.h"

typedef struct {
    unsigned depth; /* 0 for the root, which is everything */
    size_t children;
    uint64_t bytes;
    uint64_t address;
    const ht_location *location; /* NULL where the stacks end */
    size_t small_places;         /* if not 0, it stands for so many that are each under 1% */
} ht_call_node;

typedef struct {
    uint64_t time_ms;
    uint64_t bytes_moved; /* allocated and freed so far */
    uint64_t live_bytes;
    bool peak;
    HT_ARRAY(ht_call_node) nodes; /* each before its children; none in most */
} ht_call_tree;

typedef HT_ARRAY(ht_call_tree) ht_call_trees;

/* Takes two passes. Release the result also after a failure. */
bool ht_call_trees_read(ht_call_trees *trees, ht_pass *pass, ht_error *error);
void ht_call_trees_release(ht_call_trees *trees);

#endif
