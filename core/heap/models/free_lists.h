/* Numbered lists of holes, for models that keep a list for each size class. Each list is a ring with a front.
 * Calls take O(1) expected time. */
#ifndef HT_HEAP_MODELS_FREE_LISTS_H
#define HT_HEAP_MODELS_FREE_LISTS_H

#include "core/base/map.h"
#include "core/heap/models/model.h"

enum { HT_FREE_LISTS = 2048, HT_NO_LIST = HT_FREE_LISTS };

typedef struct ht_free_lists ht_free_lists;

typedef struct {
    ht_extent extent;
    uint32_t next, previous;
} ht_listed_hole;

/* The list for a hole of this size, or HT_NO_LIST if such a hole is kept in none. */
typedef unsigned ht_list_chooser(const ht_heap *heap, uint64_t size);

/* The parts of an ht_hole_order. */
bool ht_free_lists_start(ht_heap *heap, ht_region borrowed);
void ht_free_lists_stop(ht_heap *heap);
const char *ht_free_lists_check(const ht_heap *heap, ht_list_chooser *list_of);

/* Adds a hole at the back. Returns NULL, and marks the heap, if memory has run out. The holes that these
 * calls return are good until one is next added. */
const ht_listed_hole *ht_free_lists_add(ht_heap *heap, unsigned list, ht_extent hole);

/* Returns the hole that was behind it in the ring, or NULL if the list is now empty. */
const ht_listed_hole *ht_free_lists_remove(ht_heap *heap, unsigned list, ht_extent hole);

/* Turns the ring until `hole` is its front. */
void ht_free_lists_turn_to(ht_heap *heap, unsigned list, const ht_listed_hole *hole);

/* NULL if the list is empty. */
const ht_listed_hole *ht_free_lists_front(const ht_heap *heap, unsigned list);
const ht_listed_hole *ht_free_lists_next(const ht_heap *heap, const ht_listed_hole *hole);

/* The front of the first list, from this one up, that has a hole; or NULL. */
const ht_listed_hole *ht_free_lists_first_from(const ht_heap *heap, unsigned list);

/* As ht_cut_low_end. `hole` may be NULL, for none. */
bool ht_free_lists_cut(const ht_heap *heap, const ht_need *need, const ht_listed_hole *hole, ht_cut *cut);

#endif
