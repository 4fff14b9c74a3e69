/* The page source. All memory of core/ and preload/ comes from here, never from malloc. */
#ifndef HT_BASE_REGION_H
#define HT_BASE_REGION_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "core/base/macros.h"

/* A run of pages that can grow. All zeroes is an empty region. Not thread-safe. */
typedef struct {
    void *base;
    size_t size;
    bool borrowed; /* the memory is the caller's, say a shared mapping: never grown or unmapped */
} ht_region;

bool ht_region_grow(ht_region *region, size_t size);

/* Makes the region at least `size` bytes long. Its contents stay, but `base` may move; new bytes are
 * zero and cost nothing until touched. Returns false, changing nothing, if memory has run out. */
static inline bool ht_region_reserve(ht_region *region, size_t size)
{
    return HT_LIKELY(size <= region->size) || ht_region_grow(region, size);
}

/* Leaves an empty region. */
void ht_region_release(ht_region *region);

/* Zeroed pages that never move, for one object. NULL if memory has run out. */
void *ht_pages_map(size_t size);
void ht_pages_unmap(void *base, size_t size);

/* From now on, keeps a few small mappings for reuse. The collector asks for this: it would spend a quarter of
 * its time on a short process in faulting pages in and unmapping them. Not together with ht_pages_track. */
void ht_pages_recycle(void);

/* An entry counts only while its size is set, so a fork amid a change sees no stale mapping. */
typedef struct {
    struct {
        _Atomic(void *) base;
        atomic_size_t size;
    } items[192];
} ht_mapping_list;

/* From now on, lists every mapping. The library asks for this. Returns the list. */
const ht_mapping_list *ht_pages_track(void);

/* Keeps a copy of the list up to date too, until ht_pages_abandon. Not thread-safe. */
void ht_pages_publish(ht_mapping_list *copy);

/* If the program locks all its memory, unlocks the tracked mappings whenever one is added, so that they do
 * not use up its limit. Until ht_pages_abandon. */
void ht_pages_keep_unlocked(void);

/* For a forked child: unmaps all tracked memory, in whatever state its owners were, or with `unmap`
 * false only stops tracking it. */
void ht_pages_abandon(bool unmap);

#endif
