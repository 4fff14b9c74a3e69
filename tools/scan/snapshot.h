/* A copy of every word of a stopped process that could point into its heap. With it, the process can go on
 * while the pointers are followed. It takes 8 bytes for each such word, and 80 for each page that has any. */
#ifndef HT_SCAN_SNAPSHOT_H
#define HT_SCAN_SNAPSHOT_H

#include "tools/scan/brk.h"

enum { HT_PAGE_MASKS = HT_SNAPSHOT_PAGE / sizeof(uint64_t) / 64 };

typedef struct {
    uint64_t address;
    size_t first_value;
    uint64_t kept[HT_PAGE_MASKS]; /* a bit for each word */
} ht_snapshot_page;

/* All zeroes is empty. */
typedef struct {
    HT_ARRAY(ht_snapshot_page) pages; /* lowest first */
    ht_region values;                 /* of the kept words, in the order of their addresses */
    size_t value_count;
    HT_ARRAY(uint64_t) descriptors; /* places that begin as glibc's descriptor of a thread does */
    bool has_holes;                 /* memory that may be in use was not read */
} ht_snapshot;

/* Leaves out `skipped`, which is merged, and private pages that were never written. It shows each page to
 * `brk`. */
bool ht_snapshot_take(ht_snapshot *snapshot, const ht_target *target, const ht_areas *skipped,
                      ht_brk_walk *brk, ht_error *error);
void ht_snapshot_release(ht_snapshot *snapshot);

/* How many kept words lie below `address`. `*page` is a hint that makes rising addresses cheap; start it at
 * 0.
 */
size_t ht_snapshot_rank(const ht_snapshot *snapshot, uint64_t address, size_t *page);

static inline uint64_t ht_snapshot_value(const ht_snapshot *snapshot, size_t rank)
{
    return ((const uint64_t *)snapshot->values.base)[rank];
}

/* The address of the first word that `kept`, a part of the page's mask, stands for. */
static inline uint64_t ht_snapshot_address(const ht_snapshot_page *page, size_t mask, uint64_t kept)
{
    return page->address + (64 * mask + (size_t)__builtin_ctzll(kept)) * sizeof(uint64_t);
}

/* 0 if it was not kept. */
uint64_t ht_snapshot_word(const ht_snapshot *snapshot, uint64_t address);

#endif
