/* FreeRTOS heap_4: first fit, with a header of two words and an end marker of that size. It has no realloc.
 */
#include "core/heap/heap.h"

static ht_geometry geometry(const ht_heap_options *options)
{
    uint64_t align = options->align ? options->align : 8;
    uint64_t header = ht_round_up(2 * options->word, align);
    uint64_t end_marker = options->heap_size > header ? ht_round_down(options->heap_size - header, align) : 0;
    return (ht_geometry){.align = align,
                         .header = header,
                         .added = header,
                         .smallest_block = header,
                         .smallest_hole = 2 * header + 1,
                         .capacity = end_marker};
}

/* V10.5 pads even a request that is aligned already. */
static ht_geometry geometry_10_5(const ht_heap_options *options)
{
    ht_geometry padded = geometry(options);
    padded.added++;
    return padded;
}

const ht_model ht_heap4 = {
    .embedded = true,
    .setting = "configTOTAL_HEAP_SIZE",
    .geometry = geometry,
    .place = ht_place_lowest,
};

const ht_model ht_heap4_10_5 = {
    .embedded = true,
    .only_word = 4,
    .setting = "configTOTAL_HEAP_SIZE",
    .geometry = geometry_10_5,
    .place = ht_place_lowest,
};
