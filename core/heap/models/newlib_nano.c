/* newlib's nano-malloc: first fit among the bytes that sbrk has handed out, and then more from sbrk.
 *
 * The break never falls, so it is the heap's footprint. The engine's hole at the top runs on to the end of
 * the heap, but the allocator knows only the part of it that lies below the break. */
#include "core/heap/heap.h"

/* A block has a size word, and may need another word to put its pointer on a multiple of 8. */
enum { WORD = 4, POINTER_ALIGN = 8, SMALLEST = 12 };

static ht_geometry geometry(const ht_heap_options *options)
{
    return (ht_geometry){.align = WORD,
                         .header = POINTER_ALIGN,
                         .added = POINTER_ALIGN,
                         .smallest_block = SMALLEST,
                         .smallest_hole = SMALLEST,
                         .capacity = ht_round_down(options->heap_size, WORD)};
}

/* An aligned request keeps all the room that it might need. */
static uint64_t size_of(const ht_need *need)
{
    return ht_round_up(need->room, WORD);
}

static bool cut_from_hole(const ht_heap *heap, uint64_t size, bool at_high_end, ht_cut *cut)
{
    *cut = (ht_cut){.hole = ht_holes_first(&heap->holes, size)};
    uint64_t known = cut->hole.spot.leaf ? cut->hole.extent.size : heap->footprint - heap->holes.top;
    if (known < size)
        return false;
    bool splits = known - size >= SMALLEST;
    cut->skipped = splits && at_high_end ? known - size : 0;
    cut->taken = splits && !at_high_end ? size : known;
    return true;
}

/* Raises the break, for a block that starts at `index`. */
static bool cut_from_sbrk(const ht_heap *heap, uint64_t size, uint64_t index, ht_cut *cut)
{
    uint64_t skipped = index - heap->holes.top;
    *cut = (ht_cut){ht_holes_top(&heap->holes), skipped, skipped + size};
    return size <= heap->holes.end - index;
}

static bool place(const ht_heap *heap, const ht_need *need, ht_cut *cut)
{
    uint64_t size = size_of(need);
    return cut_from_hole(heap, size, false, cut) || cut_from_sbrk(heap, size, heap->footprint, cut) ||
           cut_from_sbrk(heap, size, heap->holes.top, cut);
}

static bool place_3(const ht_heap *heap, const ht_need *need, ht_cut *cut)
{
    uint64_t size = size_of(need);
    return cut_from_hole(heap, size, true, cut) || cut_from_sbrk(heap, size, heap->footprint, cut);
}

/* The bytes from the block's pointer to its end. */
static uint64_t usable_size(const ht_heap *heap, ht_extent block)
{
    return block.size - ((block.index - heap->reserved) % POINTER_ALIGN ? WORD : POINTER_ALIGN);
}

static bool resize_3(const ht_heap *heap, ht_extent block, uint64_t request, uint64_t *size)
{
    *size = block.size;
    return request <= usable_size(heap, block);
}

/* Since newlib 4.0, a block that would be half empty moves. */
static bool resize(const ht_heap *heap, ht_extent block, uint64_t request, uint64_t *size)
{
    return resize_3(heap, block, request, size) && request > usable_size(heap, block) / 2;
}

static const char setting[] = "the room that the linker script leaves for sbrk, such as _Min_Heap_Size";

const ht_model ht_newlib_nano = {
    .embedded = true,
    .only_word = WORD,
    .setting = setting,
    .geometry = geometry,
    .place = place,
    .resize = resize,
};

const ht_model ht_newlib_nano_3 = {
    .embedded = true,
    .only_word = WORD,
    .setting = setting,
    .refusal = "it does not join a hole to the bytes that sbrk has yet to hand out",
    .geometry = geometry,
    .place = place_3,
    .resize = resize_3,
};
