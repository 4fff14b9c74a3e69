/* FreeRTOS heap_4: first fit, with a header of two words and an end marker of that size. */
#include "core/heap/heap.h"

static ht_geometry geometry(const ht_heap_options *options)
{
    uint64_t align = options->align ? options->align : 8;
    uint64_t header = ht_round_up(2 * options->word, align);
    uint64_t end_marker = options->heap_size > header ? (options->heap_size - header) & ~(align - 1) : 0;
    return (ht_geometry){.align = align,
                         .header = header,
                         .smallest_block = header,
                         .smallest_hole = 2 * header + 1,
                         .capacity = end_marker};
}

static ht_hole find(const ht_heap *heap, uint64_t size)
{
    return ht_holes_first(&heap->holes, size);
}

const ht_model ht_heap4 = {
    .name = "heap4",
    .title = "heap4",
    .embedded = true,
    .always_moves = true,
    .geometry = geometry,
    .find = find,
};
