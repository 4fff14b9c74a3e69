#include "core/base/map.h"

#include <string.h>

enum { FIRST_BUCKETS = 64, MOST_BUCKETS = 1 << 28, ENTRIES_PER_BUCKET = 9, LOOK_AHEAD = 16 };

_Static_assert(sizeof(ht_bucket) == 64, "a bucket is one cache line");

void ht_map_clear(ht_map *map)
{
    ht_region_release(&map->records);
    ht_region_release(&map->buckets);
    *map = ht_map_of(map->record_size);
}

/* Only a map with no vacant id grows, so every record below id_limit is live. */
bool ht_map_double_buckets(ht_map *map)
{
    size_t count = map->buckets.base ? 2 * ((size_t)map->bucket_mask + 1) : FIRST_BUCKETS;
    ht_region buckets = {0};
    if (count > MOST_BUCKETS || !ht_region_grow(&buckets, count * sizeof(ht_bucket)))
        return false;
    ht_region_release(&map->buckets);
    /* Writing first takes one fault a page, where a read and then a write would take two. */
    memset(buckets.base, 0, count * sizeof(ht_bucket));
    map->buckets = buckets;
    map->bucket_mask = (uint32_t)(count - 1);
    map->count_limit = (uint32_t)(count * ENTRIES_PER_BUCKET);
    for (uint32_t id = 0; id < map->id_limit; id++) {
        if (id + LOOK_AHEAD < map->id_limit)
            ht_map_prefetch(map, *ht_map_key(map, id + LOOK_AHEAD));
        ht_map_link(map, *ht_map_key(map, id), id);
    }
    return true;
}

uint32_t ht_map_intern(ht_map *map, uint64_t key)
{
    uint32_t id = ht_map_find(map, key);
    if (id == HT_NO_ID && (id = ht_map_add(map, key)) != HT_NO_ID)
        memset(ht_map_key(map, id) + 1, 0, map->record_size - sizeof key);
    return id;
}

uint32_t ht_map_next(const ht_map *map, uint64_t *cursor)
{
    const ht_bucket *buckets = map->buckets.base;
    while (buckets && *cursor / HT_BUCKET_SLOTS <= map->bucket_mask) {
        const ht_bucket *bucket = &buckets[*cursor / HT_BUCKET_SLOTS];
        uint64_t slot = (*cursor)++ % HT_BUCKET_SLOTS;
        if (bucket->tags[slot])
            return bucket->ids[slot];
    }
    return HT_NO_ID;
}
