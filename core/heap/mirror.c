#include "core/heap/mirror.h"

#include "core/heap/messages.h"
#include "core/heap/quick.h"

typedef bool applier(ht_mirror *mirror, const ht_event *event, uint64_t *index);

struct ht_mirror {
    applier *apply;
    ht_heap heap;
    ht_policy policy;
    bool embedded;
    ht_region indexes; /* of uint64_t, by block id */
    ht_region sizes;   /* likewise, for embedded models only: elsewhere a size follows from the request */
    uint64_t failures;
    uint64_t first_failure;
    uint64_t placement_hash;
    ht_tree_shortcuts shortcuts;
};

static applier apply_any, apply_quick_plain, apply_quick_wide;

ht_mirror *ht_mirror_create(const ht_heap_options *options, ht_error *error)
{
    ht_mirror *mirror = ht_pages_map(sizeof *mirror);
    if (!mirror) {
        ht_error_set(error, HT_HEAP_NO_MEMORY);
        return NULL;
    }
    if (!ht_heap_start(&mirror->heap, options, (ht_heap_setup){0}, error)) {
        ht_pages_unmap(mirror, sizeof *mirror);
        return NULL;
    }
    mirror->policy = options->policy;
    mirror->embedded = mirror->heap.model->embedded;
    mirror->heap.holes.tree.shortcuts = &mirror->shortcuts;
    mirror->apply = apply_any;
    if (ht_quick_serves(&mirror->heap))
        mirror->apply = mirror->heap.holes.tree.wide ? apply_quick_wide : apply_quick_plain;
    return mirror;
}

void ht_mirror_destroy(ht_mirror *mirror)
{
    if (!mirror)
        return;
    ht_heap_stop(&mirror->heap);
    ht_region_release(&mirror->indexes);
    ht_region_release(&mirror->sizes);
    ht_pages_unmap(mirror, sizeof *mirror);
}

HT_INLINE ht_extent extent_of(const ht_mirror *mirror, uint32_t block, uint64_t requested)
{
    return (ht_extent){((const uint64_t *)mirror->indexes.base)[block],
                       HT_UNLIKELY(mirror->embedded) ? ((const uint64_t *)mirror->sizes.base)[block]
                                                     : ht_heap_block_size(&mirror->heap, requested)};
}

bool ht_mirror_extent(const ht_mirror *mirror, uint32_t block, uint64_t requested, ht_extent *extent)
{
    *extent = extent_of(mirror, block, requested);
    return extent->index != HT_UNPLACED;
}

HT_INLINE bool store(ht_region *array, uint32_t block, uint64_t value)
{
    if (!ht_region_reserve(array, ((size_t)block + 1) * sizeof value))
        return false;
    ((uint64_t *)array->base)[block] = value;
    return true;
}

HT_INLINE ht_extent place(ht_mirror *mirror, const ht_event *event)
{
    ht_heap_request request = {event->call.size, event->call.alignment, mirror->policy};
    ht_extent block = {.index = HT_UNPLACED};
    if (!ht_heap_skips(&mirror->heap, event->call.size) && !ht_heap_place(&mirror->heap, &request, &block) &&
        mirror->failures++ == 0)
        mirror->first_failure = event->number;
    return block;
}

static ht_extent resize(ht_mirror *mirror, const ht_event *event)
{
    ht_extent old = extent_of(mirror, event->block, event->before.size);
    if (old.index == HT_UNPLACED)
        return place(mirror, event);
    if (!ht_heap_skips(&mirror->heap, event->call.size) &&
        ht_heap_resize(&mirror->heap, &old, event->call.size))
        return old;
    ht_extent block = place(mirror, event);
    ht_heap_release(&mirror->heap, old);
    return block;
}

HT_INLINE void hash_placement(ht_mirror *mirror, uint64_t index)
{
    mirror->placement_hash = (mirror->placement_hash + index + 1) * HT_GOLDEN;
}

static bool apply_any(ht_mirror *mirror, const ht_event *event, uint64_t *index)
{
    *index = HT_UNPLACED;
    if (HT_UNLIKELY(!ht_heap_prepare(&mirror->heap)))
        return false;
    if (event->effect == HT_FREED) {
        ht_extent block = extent_of(mirror, event->block, event->before.size);
        if (HT_LIKELY(block.index != HT_UNPLACED))
            ht_heap_release(&mirror->heap, block);
        *index = block.index;
        return true;
    }
    if (HT_UNLIKELY(event->effect != HT_ALLOCATED && event->effect != HT_RESIZED))
        return true;
    ht_extent block = event->effect == HT_ALLOCATED ? place(mirror, event) : resize(mirror, event);
    *index = block.index;
    hash_placement(mirror, block.index);
    return store(&mirror->indexes, event->block, block.index) &&
           (HT_LIKELY(!mirror->embedded) || store(&mirror->sizes, event->block, block.size));
}

/* First fit, through quick.h. Whatever is rare goes to apply_any before anything has changed: that
 * includes events without a block, whose id is beyond the array. */
HT_INLINE bool apply_quick(ht_mirror *mirror, const ht_event *event, uint64_t *index, bool wide)
{
    ht_heap *heap = &mirror->heap;
    if (HT_UNLIKELY(!ht_tree_has_room(&heap->holes.tree) ||
                    (size_t)event->block >= mirror->indexes.size / sizeof *index))
        return apply_any(mirror, event, index);
    uint64_t *stored = (uint64_t *)mirror->indexes.base + event->block;
    uint64_t at = *stored;
    ht_extent freed = {at, 0};
    if (event->effect != HT_ALLOCATED) {
        if (HT_UNLIKELY(at == HT_UNPLACED))
            return apply_any(mirror, event, index);
        freed.size = ht_heap_block_size(heap, event->before.size);
    }
    if (event->effect != HT_FREED) {
        uint64_t size = ht_heap_block_size(heap, event->call.size);
        if (size <= freed.size)
            freed = (ht_extent){at + size, freed.size - size};
        else if (freed.size && ht_quick_grow(heap, at + freed.size, size - freed.size, wide))
            freed.size = 0;
        else if (HT_UNLIKELY(event->call.alignment || !ht_quick_place(heap, size, &at, wide)))
            return apply_any(mirror, event, index);
        *stored = at;
        hash_placement(mirror, at);
    }
    *index = at;
    if (freed.size)
        ht_quick_release(&heap->holes, freed.index, freed.size, wide);
    return true;
}

static bool apply_quick_plain(ht_mirror *mirror, const ht_event *event, uint64_t *index)
{
    return apply_quick(mirror, event, index, false);
}

HT_WIDE static bool apply_quick_wide(ht_mirror *mirror, const ht_event *event, uint64_t *index)
{
    return apply_quick(mirror, event, index, true);
}

bool ht_mirror_apply(ht_mirror *mirror, const ht_event *event, uint64_t *index)
{
    return mirror->apply(mirror, event, index);
}

bool ht_mirror_fits(ht_mirror *mirror, const ht_ledger *ledger, const ht_call *call)
{
    if (ht_heap_skips(&mirror->heap, call->size))
        return true;
    uint32_t id = call->old_address ? ht_map_find(&ledger->blocks, call->old_address) : HT_NO_ID;
    ht_extent old;
    if (call->old_address && call->size == 0)
        return true;
    if (id != HT_NO_ID && ht_mirror_extent(mirror, id, ht_ledger_block(ledger, id)->size, &old) &&
        ht_heap_can_resize(&mirror->heap, old, call->size))
        return true;
    return ht_heap_can_place(&mirror->heap, &(ht_heap_request){call->size, call->alignment, mirror->policy});
}

void ht_mirror_prefetch(const ht_mirror *mirror, uint32_t block)
{
    __builtin_prefetch((const void *)((uintptr_t)mirror->indexes.base + (size_t)block * sizeof(uint64_t)));
}

void ht_mirror_prefetch_holes(const ht_mirror *mirror, uint32_t block)
{
    enum { HOLES_IN_CACHE = 1 << 14 };
    const ht_tree *tree = &mirror->heap.holes.tree;
    if (tree->count > HOLES_IN_CACHE && block < mirror->indexes.size / sizeof(uint64_t))
        ht_tree_prefetch(tree, ((const uint64_t *)mirror->indexes.base)[block]);
}

ht_heap_figures ht_mirror_figures(const ht_mirror *mirror)
{
    const ht_holes *holes = &mirror->heap.holes;
    return (ht_heap_figures){
        .footprint = mirror->heap.footprint,
        .failures = mirror->failures,
        .first_failure = mirror->first_failure,
        .holes = ht_holes_count(holes),
        .largest_hole = ht_holes_largest(holes).extent.size,
        .free_bytes = holes->bytes,
        .placement_hash = mirror->placement_hash,
    };
}

uint64_t ht_mirror_footprint(const ht_mirror *mirror)
{
    return mirror->heap.footprint;
}

uint64_t ht_mirror_free_bytes(const ht_mirror *mirror)
{
    return mirror->heap.holes.bytes;
}

/* One pass of a radix sort, by the byte of the index at `shift`. */
static void distribute(const ht_node *from, ht_node *to, size_t count, unsigned shift)
{
    uint32_t starts[UINT8_MAX + 2] = {0};
    for (size_t i = 0; i < count; i++)
        starts[(uint8_t)(from[i].extent.index >> shift) + 1]++;
    for (size_t digit = 1; digit < HT_COUNT(starts); digit++)
        starts[digit] += starts[digit - 1];
    for (size_t i = 0; i < count; i++)
        to[starts[(uint8_t)(from[i].extent.index >> shift)]++] = from[i];
}

bool ht_mirror_nodes(const ht_mirror *mirror, const ht_ledger *ledger, ht_nodes *nodes)
{
    nodes->count = 0;
    if (!ht_region_reserve(&nodes->memory, 2 * (size_t)ledger->blocks.count * sizeof(ht_node)))
        return false;
    ht_node *blocks = nodes->memory.base;
    uint64_t cursor = 0;
    for (uint32_t id; (id = ht_map_next(&ledger->blocks, &cursor)) != HT_NO_ID;) {
        const ht_block *block = ht_ledger_block(ledger, id);
        ht_extent extent;
        if (ht_mirror_extent(mirror, id, block->size, &extent))
            blocks[nodes->count++] = (ht_node){extent, (int32_t)block->thread, id};
    }
    for (unsigned shift = 0; nodes->count && shift < 64 && mirror->heap.footprint >> shift; shift += 16) {
        distribute(blocks, blocks + nodes->count, nodes->count, shift);
        distribute(blocks + nodes->count, blocks, nodes->count, shift + 8);
    }
    return ht_heap_complete_nodes(&mirror->heap, nodes);
}

const char *ht_mirror_check(const ht_mirror *mirror, const ht_nodes *nodes)
{
    return ht_heap_check(&mirror->heap, nodes);
}

static void print_allocation(const ht_mirror *mirror, const ht_event *event, uint64_t index, ht_text *text)
{
    const ht_call *call = &event->call;
    bool resized = event->effect == HT_RESIZED;
    if (ht_heap_skips(&mirror->heap, call->size))
        ht_text_printf(text, HT_SAY_SKIPPED, call->thread);
    else if (index == HT_UNPLACED)
        ht_text_printf(text, HT_SAY_NO_ROOM, resized ? "reallocate" : "allocate", call->size, call->thread);
    else if (resized)
        ht_text_printf(text, "Reallocated for thread %" PRIu32 "\n", call->thread);
    else
        ht_text_printf(text, HT_SAY_ALLOCATED, call->thread);
}

void ht_mirror_print_message(const ht_mirror *mirror, const ht_event *event, uint64_t index, ht_text *text)
{
    const ht_call *call = &event->call;
    if (event->effect == HT_ALLOCATED || event->effect == HT_RESIZED)
        print_allocation(mirror, event, index, text);
    else if (event->effect == HT_FAILED)
        ht_text_printf(text, "Can not %s, requested size %" PRIu64 " for thread %" PRIu32 " was refused\n",
                       call->old_address ? "reallocate" : "allocate", call->size, call->thread);
    else if (event->effect == HT_UNKNOWN_FREE)
        ht_text_printf(
            text, "Can not free, no allocation at address 0x%" PRIx64 " was found for thread %" PRIu32 "\n",
            call->op == HT_FREE ? call->address : call->old_address, call->thread);
    else if (index == HT_UNPLACED)
        ht_text_printf(text, "Nothing to free, the block of thread %" PRIu32 " was never placed\n",
                       event->before.thread);
    else
        ht_text_printf(text, HT_SAY_FREED, event->before.thread);
}
