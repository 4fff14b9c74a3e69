/* The hot paths of map.h, inline because every traced call takes them. Include map.h instead. */
#ifndef HT_BASE_MAP_INLINE_H
#define HT_BASE_MAP_INLINE_H

/* Makes room for more ids than `id_limit`. */
bool ht_map_grow(ht_map *map);

typedef struct {
    uint32_t position;
    uint8_t tag;
} ht_probe;

/* Runs of neighbouring keys get neighbouring buckets. Programs mostly work through memory in order, so
 * this saves most cache and TLB misses. */
HT_INLINE ht_probe ht_probe_start(const ht_map *map, uint64_t key)
{
    uint64_t place = key >> map->grain;
    return (ht_probe){.position = (uint32_t)(ht_mix(place >> 8, HT_GOLDEN) + place),
                      .tag = (uint8_t)(key * HT_GOLDEN >> 57 | 0x80)};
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

/* Stores all sixteen bytes: the next match would wait for a store of one. */
HT_INLINE void ht_bucket_set_tag(ht_bucket *bucket, unsigned slot, uint8_t tag)
{
#ifdef __SSE2__
    __m128i slots = _mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    __m128i chosen = _mm_cmpeq_epi8(slots, _mm_set1_epi8((char)slot));
    __m128i others = _mm_andnot_si128(chosen, _mm_load_si128((const void *)bucket));
    _mm_store_si128((void *)bucket, _mm_or_si128(others, _mm_and_si128(chosen, _mm_set1_epi8((char)tag))));
#else
    bucket->tags[slot] = tag;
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
    ht_probe probe = ht_probe_start(map, key);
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
    for (ht_probe probe = ht_probe_start(map, key);; ht_probe_advance(&probe)) {
        ht_bucket *bucket = ht_probe_bucket(map, probe);
        unsigned vacant = ht_bucket_match(bucket, 0);
        if (HT_LIKELY(vacant)) {
            unsigned slot = (unsigned)__builtin_ctz(vacant);
            ht_bucket_set_tag(bucket, slot, probe.tag);
            bucket->ids[slot] = id;
            return;
        }
        bucket->passed_on++;
    }
}

HT_INLINE uint32_t ht_map_add(ht_map *map, uint64_t key)
{
    uint32_t id;
    if (map->vacant_group != HT_NO_ID) {
        ht_id_group *group = (ht_id_group *)map->groups.base + map->vacant_group;
        id = map->vacant_group * 64 + (uint32_t)__builtin_ctzll(group->vacant);
        group->vacant &= group->vacant - 1;
        map->vacant_group = group->vacant ? map->vacant_group : group->next;
    } else if (HT_LIKELY(map->id_limit < map->count_limit) || ht_map_grow(map)) {
        id = map->id_limit++;
    } else {
        return HT_NO_ID;
    }
    *ht_map_key(map, id) = key;
    ht_map_link(map, key, id);
    map->count++;
    return id;
}

HT_INLINE uint32_t ht_map_unlink(ht_map *map, uint64_t key)
{
    unsigned slot;
    ht_bucket *bucket = ht_map_locate(map, key, &slot);
    if (HT_UNLIKELY(!bucket))
        return HT_NO_ID;
    for (ht_probe probe = ht_probe_start(map, key); HT_UNLIKELY(ht_probe_bucket(map, probe) != bucket);
         ht_probe_advance(&probe))
        ht_probe_bucket(map, probe)->passed_on--;
    ht_bucket_set_tag(bucket, slot, 0);
    return bucket->ids[slot];
}

HT_INLINE uint32_t ht_map_remove(ht_map *map, uint64_t key)
{
    uint32_t id = ht_map_unlink(map, key);
    if (HT_UNLIKELY(id == HT_NO_ID))
        return HT_NO_ID;
    ht_id_group *group = (ht_id_group *)map->groups.base + id / 64;
    group->next = group->vacant ? group->next : map->vacant_group;
    map->vacant_group = group->vacant ? map->vacant_group : id / 64;
    group->vacant |= UINT64_C(1) << id % 64;
    map->count--;
    return id;
}

HT_INLINE void ht_map_rekey(ht_map *map, uint32_t id, uint64_t key)
{
    ht_map_unlink(map, *ht_map_key(map, id));
    *ht_map_key(map, id) = key;
    ht_map_link(map, key, id);
}

/* Starts to load the bucket of a key that will soon be looked up. */
HT_INLINE void ht_map_prefetch(const ht_map *map, uint64_t key)
{
    if (map->buckets.base)
        __builtin_prefetch(ht_probe_bucket(map, ht_probe_start(map, key)));
}

/* The id that `key` most likely has, for prefetching. It touches no record, and has no branch to
 * mispredict; for a key that is absent it is any number. */
HT_INLINE uint32_t ht_map_guess(const ht_map *map, uint64_t key)
{
    if (!map->buckets.base)
        return 0;
    ht_probe probe = ht_probe_start(map, key);
    const ht_bucket *bucket = ht_probe_bucket(map, probe);
    unsigned slots = ht_bucket_match(bucket, probe.tag);
    return bucket->ids[__builtin_ctz(slots | 1U << (HT_BUCKET_SLOTS - 1))] & -(uint32_t)(slots != 0);
}

#endif
