#include "tools/input/formats/block_sizes.h"

#include "core/heap/models/model.h"

/* heap_4's blocks are multiples of 8, with a header of at least 8 and a request of at least 1. */
enum { BLOCK_ALIGN = 8, SMALLEST_BLOCK = 16, TELLING_SIZES = 8 };

/* A port may align its blocks to less than the default, but hardly to less than this. */
enum { SMALLEST_WORD = 4 };

bool ht_block_sizes_remove_header(ht_block_sizes *sizes, const ht_input_options *options, ht_call *call)
{
    if (!sizes->knows_header) {
        ht_heap_options allocator = options->allocator;
        if (!allocator.word && !ht_model_of(allocator.policy)->only_word)
            allocator.word = call->address > UINT32_MAX ? 8 : 4;
        ht_geometry geometry = ht_geometry_of(&allocator);
        sizes->header = geometry.added;
        sizes->unit = ht_min(geometry.align, SMALLEST_WORD);
        sizes->knows_header = call->address != 0;
    }
    if (call->address && (call->size < sizes->header || call->size % sizes->unit))
        return false;
    call->size -= ht_min(call->size, sizes->header);
    return true;
}

void ht_block_sizes_observe(ht_block_sizes *sizes, const ht_call *call)
{
    if (!call->address)
        return;
    sizes->unlike_blocks |= call->size % BLOCK_ALIGN || !call->size;
    sizes->has_tiny |= call->size < SMALLEST_BLOCK;
    sizes->has_neighbours |= call->address == sizes->last_end;
    sizes->last_end = call->address + call->size;
    sizes->sizes_seen |= UINT64_C(1) << (call->size * HT_GOLDEN >> 58);
}

bool ht_block_sizes_seem_likely(const ht_block_sizes *sizes, bool is_log)
{
    /* Only Zephyr has blocks of 8 bytes. */
    if (sizes->has_tiny && !(is_log && sizes->has_neighbours))
        return false;
    return !sizes->unlike_blocks &&
           (sizes->has_neighbours || __builtin_popcountll(sizes->sizes_seen) >= TELLING_SIZES);
}
