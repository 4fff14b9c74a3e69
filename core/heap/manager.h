/* A heap that is driven by hand: blocks are named by their owner and index, and both must match. Scripts,
 * the memory server and the C library use it. Not thread-safe. O(log n) a call. */
#ifndef HT_HEAP_MANAGER_H
#define HT_HEAP_MANAGER_H

#include "core/base/map.h"
#include "core/heap/heap.h"

/* It must not move once started. */
typedef struct {
    ht_heap heap;
    ht_tree blocks; /* (end, size) */
    ht_map owners;  /* by the block's index */
    ht_nodes nodes; /* as of the last ht_manager_nodes */
} ht_manager;

typedef enum { HT_ORDER_MALLOC, HT_ORDER_FREE, HT_ORDER_TRIM } ht_order_kind;

typedef struct {
    ht_order_kind kind;
    uint32_t owner;   /* at most HT_THREAD_MAX */
    uint64_t size;    /* malloc */
    ht_policy policy; /* malloc: the heap's own or, if that is a fit policy, any of the four */
    uint64_t index;   /* free; trim, for which it may lie inside the block under a fit policy */
} ht_order;

/* Only the first changes the heap. */
typedef enum { HT_ORDER_DONE, HT_ORDER_REFUSED, HT_ORDER_NO_MEMORY } ht_order_status;

/* False, with the cause and nothing to stop, if the options make no sense or memory has run out. */
bool ht_manager_start(ht_manager *manager, const ht_heap_options *options, ht_error *error);
void ht_manager_stop(ht_manager *manager);

/* If it is done, stores the bytes that were placed or freed. */
ht_order_status ht_manager_serve(ht_manager *manager, const ht_order *order, ht_extent *extent);

/* The line that says what an order did. */
void ht_manager_print_message(const ht_manager *manager, const ht_order *order, bool done, ht_text *text);

/* The blocks and holes, good until the next call of this. NULL if memory has run out. O(n). */
const ht_nodes *ht_manager_nodes(ht_manager *manager);

#endif
