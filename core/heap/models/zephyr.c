/* Zephyr's sys_heap: blocks in units of 8 bytes, and a queue of holes for each power of two. */
#include "core/heap/heap.h"
#include "core/heap/models/free_lists.h"

enum { UNIT = 8, TRIES = 3, HEAP_RECORD = 20, BUCKET_RECORD = 4 };

/* From this size, a heap has more units than 15 bits can count, and its headers are twice as long. */
enum { BIG_HEAP = 256 << 10, SMALL_HEADER = 4, BIG_HEADER = 8 };

/* A big heap's smallest hole has no room for the links of a queue. */
static unsigned bucket_of(uint64_t header, uint64_t size)
{
    uint64_t units = size / UNIT - (header == BIG_HEADER);
    return units ? ht_log2(units) : HT_NO_LIST;
}

static unsigned list_of(const ht_heap *heap, uint64_t size)
{
    return bucket_of(heap->geometry.header, size);
}

static ht_geometry geometry(const ht_heap_options *options)
{
    uint64_t end_marker = options->heap_size < BIG_HEAP ? SMALL_HEADER : BIG_HEADER;
    uint64_t end = ht_round_down(options->heap_size - ht_min(end_marker, options->heap_size), UNIT);
    uint64_t header = end < BIG_HEAP ? SMALL_HEADER : BIG_HEADER;
    uint64_t buckets = end ? bucket_of(header, end) : 0;
    uint64_t control = ht_min(ht_round_up(HEAP_RECORD + BUCKET_RECORD * buckets, UNIT), end);
    return (ht_geometry){.align = UNIT,
                         .header = header,
                         .added = header,
                         .smallest_block = UNIT,
                         .smallest_hole = UNIT,
                         .control = control,
                         .capacity = end - control,
                         .size_step = SMALL_HEADER};
}

/* Tries the first holes of the block's own bucket. Returns the one that fits, or else the one that would be
 * tried next; NULL if the bucket is empty. */
static const ht_listed_hole *try_bucket(const ht_heap *heap, uint64_t size, bool *fits)
{
    const ht_listed_hole *front = ht_free_lists_front(heap, list_of(heap, size));
    const ht_listed_hole *hole = front;
    *fits = false;
    for (unsigned tries = 0; hole && tries < TRIES && !(tries && hole == front); tries++) {
        if ((*fits = hole->extent.size >= size))
            break;
        hole = ht_free_lists_next(heap, hole);
    }
    return hole;
}

static bool place(const ht_heap *heap, const ht_need *need, ht_cut *cut)
{
    bool fits;
    const ht_listed_hole *hole = try_bucket(heap, need->room, &fits);
    if (!fits)
        hole = ht_free_lists_first_from(heap, list_of(heap, need->room) + 1);
    return ht_free_lists_cut(heap, need, hole, cut);
}

/* The holes that were too small go to the back. */
static void note_search(ht_heap *heap, const ht_need *need)
{
    bool fits;
    const ht_listed_hole *hole = try_bucket(heap, need->room, &fits);
    if (hole)
        ht_free_lists_turn_to(heap, list_of(heap, need->room), hole);
}

static void watch(void *context, ht_extent hole, bool appears)
{
    ht_heap *heap = context;
    unsigned list = list_of(heap, hole.size);
    if (list == HT_NO_LIST)
        return;
    if (appears) {
        ht_free_lists_add(heap, list, hole);
        return;
    }
    const ht_listed_hole *behind = ht_free_lists_remove(heap, list, hole);
    if (behind)
        ht_free_lists_turn_to(heap, list, behind);
}

static const char *check(const ht_heap *heap)
{
    return ht_free_lists_check(heap, list_of);
}

static const ht_hole_order by_bucket = {ht_free_lists_start, ht_free_lists_stop, watch, check};

const ht_model ht_zephyr = {
    .embedded = true,
    .only_word = 4,
    .setting = "CONFIG_HEAP_MEM_POOL_SIZE, or the size in K_HEAP_DEFINE",
    .refusal = "it tries only three of the holes that are near the block's size",
    .geometry = geometry,
    .place = place,
    .note_search = note_search,
    .resize = ht_resize_in_place,
    .order = &by_bucket,
};
