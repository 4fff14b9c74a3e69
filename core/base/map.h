/* A hash map from 64-bit keys to fixed-size records. Not thread-safe.
 *
 * Records lie in one array and are named by a small id that stays theirs until removal and is then
 * reused, so other code can keep its own facts about them in plain arrays. A record's first member is
 * its uint64_t key. An entry costs its record and 7 to 14 bytes. Calls take O(1) expected time. */
#ifndef HT_BASE_MAP_H
#define HT_BASE_MAP_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "core/base/region.h"

#define HT_NO_ID UINT32_MAX

enum { HT_BUCKET_SLOTS = 12 };

/* One cache line. A tag is seven bits of the hash with the top bit set; 0 marks a vacant slot. */
typedef struct {
    uint8_t tags[HT_BUCKET_SLOTS];
    uint32_t passed_on; /* entries that found this bucket full and lie further along */
    uint32_t ids[HT_BUCKET_SLOTS];
} ht_bucket;

/* The vacant ids among 64 neighbours. Reusing those together keeps records that were added together on
 * the same cache lines. */
typedef struct {
    uint64_t vacant;
    uint32_t next; /* the next group that has a vacant id */
} ht_id_group;

typedef struct {
    ht_region records;
    ht_region groups;
    ht_region buckets;
    uint32_t record_size;
    uint32_t grain; /* keys that differ only in this many low bits start in one bucket */
    uint32_t bucket_mask;
    uint32_t count;
    uint32_t count_limit;  /* there is room for this many */
    uint32_t id_limit;     /* every id given out so far is below this */
    uint32_t vacant_group; /* head of their list, or HT_NO_ID */
} ht_map;

/* Takes no memory yet. `record_size` is a multiple of 8. */
static inline ht_map ht_map_of(size_t record_size)
{
    return (ht_map){.record_size = (uint32_t)record_size, .vacant_group = HT_NO_ID};
}

/* For keys of which only a few lie in any 2^grain, such as addresses. */
static inline ht_map ht_map_grained(size_t record_size, uint32_t grain)
{
    ht_map map = ht_map_of(record_size);
    map.grain = grain;
    return map;
}

/* Frees the memory and leaves an empty map. */
void ht_map_clear(ht_map *map);

/* The pointer is good until the next ht_map_add. */
static inline void *ht_map_record(const ht_map *map, uint32_t id)
{
    return (char *)map->records.base + (size_t)id * map->record_size;
}

/* The id of `key`, or HT_NO_ID. */
HT_INLINE uint32_t ht_map_find(const ht_map *map, uint64_t key);

/* Adds a key that is not in the map, leaving the rest of its record for the caller to fill.
 * Returns HT_NO_ID, changing nothing, if memory has run out. */
HT_INLINE uint32_t ht_map_add(ht_map *map, uint64_t key);

/* Returns the id that `key` had, or HT_NO_ID. The record can be read until the next ht_map_add. */
HT_INLINE uint32_t ht_map_remove(ht_map *map, uint64_t key);

/* Gives a record another key, which is not in the map. */
HT_INLINE void ht_map_rekey(ht_map *map, uint32_t id, uint64_t key);

/* Finds `key`, or adds it with the rest of its record zeroed. HT_NO_ID if memory has run out. */
uint32_t ht_map_intern(ht_map *map, uint64_t key);

/* Visits every id in no set order: start `*cursor` at 0, and stop at HT_NO_ID. */
uint32_t ht_map_next(const ht_map *map, uint64_t *cursor);

#include "core/base/map_inline.h"

#endif
