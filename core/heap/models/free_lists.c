#include "core/heap/models/free_lists.h"

#include "core/heap/heap.h"

enum { ROW_LISTS = 64 };

struct ht_free_lists {
    ht_map holes;                             /* of ht_listed_hole, by index */
    uint64_t used_rows;                       /* a bit for each word of `used` that is not 0 */
    uint64_t used[HT_FREE_LISTS / ROW_LISTS]; /* a bit for each list that has a hole */
    uint32_t front[HT_FREE_LISTS];            /* meaningful only for those */
};

bool ht_free_lists_start(ht_heap *heap, ht_region borrowed)
{
    (void)borrowed;
    heap->lists = ht_pages_map(sizeof *heap->lists);
    if (heap->lists)
        heap->lists->holes = ht_map_of(sizeof(ht_listed_hole));
    return heap->lists != NULL;
}

void ht_free_lists_stop(ht_heap *heap)
{
    if (!heap->lists)
        return;
    ht_map_clear(&heap->lists->holes);
    ht_pages_unmap(heap->lists, sizeof *heap->lists);
}

static ht_listed_hole *hole_of(const ht_free_lists *lists, uint32_t id)
{
    return (ht_listed_hole *)lists->holes.records.base + id;
}

static bool is_used(const ht_free_lists *lists, unsigned list)
{
    return lists->used[list / ROW_LISTS] >> list % ROW_LISTS & 1;
}

static void toggle_used(ht_free_lists *lists, unsigned list)
{
    unsigned row = list / ROW_LISTS;
    lists->used[row] ^= UINT64_C(1) << list % ROW_LISTS;
    lists->used_rows &= ~(UINT64_C(1) << row);
    lists->used_rows |= (uint64_t)(lists->used[row] != 0) << row;
}

const ht_listed_hole *ht_free_lists_add(ht_heap *heap, unsigned list, ht_extent hole)
{
    ht_free_lists *lists = heap->lists;
    uint32_t id = heap->out_of_memory ? HT_NO_ID : ht_map_add(&lists->holes, hole.index);
    if (id == HT_NO_ID) {
        heap->out_of_memory = true;
        return NULL;
    }
    ht_listed_hole *added = hole_of(lists, id);
    *added = (ht_listed_hole){hole, id, id};
    if (is_used(lists, list)) {
        added->next = lists->front[list];
        added->previous = hole_of(lists, added->next)->previous;
        hole_of(lists, added->next)->previous = hole_of(lists, added->previous)->next = id;
    } else {
        toggle_used(lists, list);
        lists->front[list] = id;
    }
    return added;
}

const ht_listed_hole *ht_free_lists_remove(ht_heap *heap, unsigned list, ht_extent hole)
{
    ht_free_lists *lists = heap->lists;
    if (heap->out_of_memory)
        return NULL;
    uint32_t id = ht_map_remove(&lists->holes, hole.index);
    const ht_listed_hole *removed = hole_of(lists, id);
    if (removed->next == id) {
        toggle_used(lists, list);
        return NULL;
    }
    hole_of(lists, removed->next)->previous = removed->previous;
    hole_of(lists, removed->previous)->next = removed->next;
    if (lists->front[list] == id)
        lists->front[list] = removed->next;
    return hole_of(lists, removed->next);
}

void ht_free_lists_turn_to(ht_heap *heap, unsigned list, const ht_listed_hole *hole)
{
    heap->lists->front[list] = (uint32_t)(hole - hole_of(heap->lists, 0));
}

const ht_listed_hole *ht_free_lists_front(const ht_heap *heap, unsigned list)
{
    return is_used(heap->lists, list) ? hole_of(heap->lists, heap->lists->front[list]) : NULL;
}

const ht_listed_hole *ht_free_lists_next(const ht_heap *heap, const ht_listed_hole *hole)
{
    return hole_of(heap->lists, hole->next);
}

const ht_listed_hole *ht_free_lists_first_from(const ht_heap *heap, unsigned list)
{
    const ht_free_lists *lists = heap->lists;
    unsigned row = list / ROW_LISTS;
    uint64_t used = lists->used[row] & UINT64_MAX << list % ROW_LISTS;
    if (!used) {
        uint64_t rows = lists->used_rows & ~UINT64_C(1) << row;
        if (!rows)
            return NULL;
        row = (unsigned)__builtin_ctzll(rows);
        used = lists->used[row];
    }
    return hole_of(lists, lists->front[row * ROW_LISTS + (unsigned)__builtin_ctzll(used)]);
}

bool ht_free_lists_cut(const ht_heap *heap, const ht_need *need, const ht_listed_hole *hole, ht_cut *cut)
{
    return hole && ht_cut_low_end(heap, need, ht_holes_beyond(&heap->holes, hole->extent.index), cut);
}

static uint64_t count_listable(const ht_heap *heap, ht_list_chooser *list_of)
{
    uint64_t count = 0;
    for (ht_hole hole = ht_holes_beyond(&heap->holes, 0);; hole = ht_holes_after(&heap->holes, &hole)) {
        count += hole.extent.size && list_of(heap, hole.extent.size) != HT_NO_LIST;
        if (!hole.spot.leaf)
            return count;
    }
}

const char *ht_free_lists_check(const ht_heap *heap, ht_list_chooser *list_of)
{
    uint64_t listed = 0;
    for (const ht_listed_hole *front = ht_free_lists_first_from(heap, 0); front;) {
        unsigned list = list_of(heap, front->extent.size);
        if (list == HT_NO_LIST || front != ht_free_lists_front(heap, list))
            return "a hole is in the wrong free list";
        const ht_listed_hole *hole = front;
        do {
            if (!ht_holes_has(&heap->holes, hole->extent) || list_of(heap, hole->extent.size) != list)
                return "a free list has a hole that the heap lacks, or one of another size";
            if (hole_of(heap->lists, ht_free_lists_next(heap, hole)->previous) != hole)
                return "a free list's links do not agree";
            listed++;
        } while ((hole = ht_free_lists_next(heap, hole)) != front);
        front = ht_free_lists_first_from(heap, list + 1);
    }
    return listed == heap->lists->holes.count && listed == count_listable(heap, list_of)
               ? NULL
               : "the free lists lack a hole";
}
