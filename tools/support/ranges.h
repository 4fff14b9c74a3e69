/* Address ranges that do not overlap, in order, each with a tag. A B+ tree: calls take O(log ranges),
 * whatever the ranges' lengths, and less when they stay near the last one. It is not the heap
 * engine's tree, which has no room for tags and made frag a quarter slower. */
#ifndef HT_SUPPORT_RANGES_H
#define HT_SUPPORT_RANGES_H

#include <stdbool.h>
#include <stdint.h>

/* From `start` up to, but not including, `end`. Never empty, so an `end` of 0 stands for no range. */
typedef struct {
    uint64_t start;
    uint64_t end;
    uint32_t tag;
} ht_range;

typedef struct ht_ranges ht_ranges;

ht_ranges *ht_ranges_create(void);
void ht_ranges_destroy(ht_ranges *ranges);

/* Puts the cursor at the first range that starts at or after `address`, or past the last. */
void ht_ranges_seek(ht_ranges *ranges, uint64_t address);

/* The first range that ends beyond `address`, or zeroes. The cursor is left at it. */
ht_range ht_ranges_first_beyond(ht_ranges *ranges, uint64_t address);

/* Starts to load what a seek there will need, if the tree is too large for the cache. It moves nothing. */
void ht_ranges_prefetch(const ht_ranges *ranges, uint64_t address);

/* The range at the cursor and the one before it; all zeroes where there is none. */
ht_range ht_ranges_current(const ht_ranges *ranges);
ht_range ht_ranges_previous(const ht_ranges *ranges);

/* Returns the range at the cursor and steps over it. Seek again before changing anything. */
ht_range ht_ranges_next(ht_ranges *ranges);

/* Adds a range that overlaps no other. The cursor is left anywhere. */
void ht_ranges_insert(ht_ranges *ranges, ht_range range);

/* Removes the range that starts at `start`, if there is one, and seeks there. Returns it, or zeroes. */
ht_range ht_ranges_remove(ht_ranges *ranges, uint64_t start);

/* Adds a range over whatever is there, cutting the others back and joining those with its tag. */
void ht_ranges_paint(ht_ranges *ranges, ht_range range);

#endif
