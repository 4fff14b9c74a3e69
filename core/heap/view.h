/* A heap as people see it: its [ID][SIZE][INDEX] nodes, and the three ways to print them. */
#ifndef HT_HEAP_VIEW_H
#define HT_HEAP_VIEW_H

#include "core/base/region.h"
#include "core/base/text.h"

/* A run of a heap's bytes, header included. */
typedef struct {
    uint64_t index;
    uint64_t size;
} ht_extent;

enum { HT_HOLE = -1, HT_RESERVED = -2 };

typedef struct {
    ht_extent extent;
    int32_t owner;  /* a thread, HT_HOLE or HT_RESERVED */
    uint32_t block; /* the ledger's id, where there is one */
} ht_node;

/* All zeroes is an empty list. Release `memory` when done. */
typedef struct {
    ht_region memory; /* of ht_node, in index order */
    size_t count;
} ht_nodes;

typedef enum { HT_VIEW_LIST, HT_VIEW_MAP, HT_VIEW_TABLE } ht_view;

/* The character of an owner in the map. */
char ht_view_symbol(int32_t owner);

/* Ends with a newline. */
void ht_view_print(ht_view view, const ht_nodes *nodes, ht_text *text);

#endif
