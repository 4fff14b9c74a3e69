#include "core/base/map.h"

#include <string.h>

enum { FIRST_BUCKETS = 64, MOST_BUCKETS = 1 << 28, ENTRIES_PER_BUCKET = 9, LOOK_AHEAD = 16 };

_Static_assert(sizeof(ht_bucket) == 64, "a bucket is one cache line");

void ht_map_clear(ht_map *map)
{
    ht_region_release(&map->records);
    ht_region_release(&map->groups);
    ht_region_release(&map->buckets);
    *map = ht_map_grained(map->record_size, map->grain);
}

/* Only a map with no vacant id grows, so every record below id_limit is live. */
static bool double_buckets(ht_map *map)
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
    for (uint32_t id = 0; id < map->id_limit; id++) {
        if (id + LOOK_AHEAD < map->id_limit)
            ht_map_prefetch(map, *ht_map_key(map, id + LOOK_AHEAD));
        ht_map_link(map, *ht_map_key(map, id), id);
    }
    return true;
}

static uint64_t bucket_room(const ht_map *map)
{
    return map->buckets.base ? ((uint64_t)map->bucket_mask + 1) * ENTRIES_PER_BUCKET : 0;
}

bool ht_map_grow(ht_map *map)
{
    size_t wanted = (size_t)map->id_limit + 1;
    if (!ht_region_reserve(&map->records, wanted * map->record_size) ||
        !ht_region_reserve(&map->groups, (wanted / 64 + 1) * sizeof(ht_id_group)) ||
        (wanted > bucket_room(map) && !double_buckets(map)))
        return false;
    uint64_t room = ht_min(map->records.size / map->record_size, map->groups.size / sizeof(ht_id_group) * 64);
    map->count_limit = (uint32_t)ht_min(room, bucket_room(map));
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
