/* The hot paths of map.h, inline because every traced call takes them. Include map.h instead. */
#ifndef HT_BASE_MAP_INLINE_H
#define HT_BASE_MAP_INLINE_H

bool ht_map_double_buckets(ht_map *map);

typedef struct {
    uint32_t position;
    uint8_t tag;
} ht_probe;

HT_INLINE ht_probe ht_probe_start(uint64_t key)
{
    uint64_t hash = ht_mix(key, HT_GOLDEN) * HT_GOLDEN;
    return (ht_probe){.position = (uint32_t)(hash >> 25), .tag = (uint8_t)(hash >> 57 | 0x80)};
}

/* The step is odd, so a probe reaches every bucket. */
HT_INLINE void ht_probe_advance(ht_probe *probe)
{
    probe->position += 2U * probe->tag + 1;
}

HT_INLINE ht_bucket *ht_probe_bucket(const ht_map *map, ht_probe probe)
{
    return (ht_bucket *)map->buckets.base + (probe.position & map->bucket_mask);
}

/* A bit for each slot that has `tag`. SSE2 is part of every x86-64. */
HT_INLINE unsigned ht_bucket_match(const ht_bucket *bucket, uint8_t tag)
{
#ifdef __SSE2__
    __m128i equal = _mm_cmpeq_epi8(_mm_load_si128((const void *)bucket), _mm_set1_epi8((char)tag));
    return (unsigned)_mm_movemask_epi8(equal) & ((1U << HT_BUCKET_SLOTS) - 1);
#else
    unsigned slots = 0;
    for (unsigned i = 0; i < HT_BUCKET_SLOTS; i++)
        slots |= (unsigned)(bucket->tags[i] == tag) << i;
    return slots;
#endif
}

HT_INLINE uint64_t *ht_map_key(const ht_map *map, uint32_t id)
{
    return ht_map_record(map, id);
}

/* The bucket that holds `key`, with its slot, or NULL. */
HT_INLINE ht_bucket *ht_map_locate(const ht_map *map, uint64_t key, unsigned *slot)
{
    if (HT_UNLIKELY(!map->buckets.base))
        return NULL;
    ht_probe probe = ht_probe_start(key);
    for (uint32_t steps = 0;; steps++, ht_probe_advance(&probe)) {
        ht_bucket *bucket = ht_probe_bucket(map, probe);
        for (unsigned slots = ht_bucket_match(bucket, probe.tag); slots; slots &= slots - 1) {
            *slot = (unsigned)__builtin_ctz(slots);
            if (HT_LIKELY(*ht_map_key(map, bucket->ids[*slot]) == key))
                return bucket;
        }
        if (HT_LIKELY(!bucket->passed_on) || steps == map->bucket_mask)
            return NULL;
    }
}

HT_INLINE uint32_t ht_map_find(const ht_map *map, uint64_t key)
{
    unsigned slot;
    const ht_bucket *bucket = ht_map_locate(map, key, &slot);
    return bucket ? bucket->ids[slot] : HT_NO_ID;
}

HT_INLINE void ht_map_link(ht_map *map, uint64_t key, uint32_t id)
{
    for (ht_probe probe = ht_probe_start(key);; ht_probe_advance(&probe)) {
        ht_bucket *bucket = ht_probe_bucket(map, probe);
        unsigned vacant = ht_bucket_match(bucket, 0);
        if (HT_LIKELY(vacant)) {
            int slot = __builtin_ctz(vacant);
            bucket->tags[slot] = probe.tag;
            bucket->ids[slot] = id;
            return;
        }
        bucket->passed_on++;
    }
}

HT_INLINE uint32_t ht_map_add(ht_map *map, uint64_t key)
{
    uint32_t id = map->vacant_id;
    if (id != HT_NO_ID) {
        map->vacant_id = (uint32_t)*ht_map_key(map, id);
    } else {
        if (!ht_region_reserve(&map->records, ((size_t)map->id_limit + 1) * map->record_size) ||
            (HT_UNLIKELY(map->count == map->count_limit) && !ht_map_double_buckets(map)))
            return HT_NO_ID;
        id = map->id_limit++;
    }
    *ht_map_key(map, id) = key;
    ht_map_link(map, key, id);
    map->count++;
    return id;
}

HT_INLINE uint32_t ht_map_remove(ht_map *map, uint64_t key)
{
    unsigned slot;
    ht_bucket *bucket = ht_map_locate(map, key, &slot);
    if (HT_UNLIKELY(!bucket))
        return HT_NO_ID;
    for (ht_probe probe = ht_probe_start(key); HT_UNLIKELY(ht_probe_bucket(map, probe) != bucket);
         ht_probe_advance(&probe))
        ht_probe_bucket(map, probe)->passed_on--;
    uint32_t id = bucket->ids[slot];
    bucket->tags[slot] = 0;
    *ht_map_key(map, id) = map->vacant_id;
    map->vacant_id = id;
    map->count--;
    return id;
}

/* Starts to load the bucket of a key that will soon be looked up. */
HT_INLINE void ht_map_prefetch(const ht_map *map, uint64_t key)
{
    if (map->buckets.base)
        __builtin_prefetch(ht_probe_bucket(map, ht_probe_start(key)));
}

/* The id that `key` most likely has, or HT_NO_ID, found without touching a record: for prefetching. */
HT_INLINE uint32_t ht_map_guess(const ht_map *map, uint64_t key)
{
    if (!map->buckets.base)
        return HT_NO_ID;
    ht_probe probe = ht_probe_start(key);
    const ht_bucket *bucket = ht_probe_bucket(map, probe);
    unsigned slots = ht_bucket_match(bucket, probe.tag);
    return slots ? bucket->ids[__builtin_ctz(slots)] : HT_NO_ID;
}

#endif
