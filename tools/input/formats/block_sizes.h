/* Some allocators log the size of the whole block, as FreeRTOS's traceMALLOC does. This turns such sizes back
 * into requests under --block-sizes, and otherwise notices when that flag seems to be missing. */
#ifndef HT_INPUT_FORMATS_BLOCK_SIZES_H
#define HT_INPUT_FORMATS_BLOCK_SIZES_H

#include "core/calls/call.h"
#include "tools/input/options.h"

/* All zeroes is the start. */
typedef struct {
    bool knows_header;
    uint64_t header;
    uint64_t unit; /* every block is a multiple of this */

    bool unlike_blocks;  /* some size could not be that of a block */
    bool has_tiny;       /* some size is below that of heap_4's smallest block */
    bool has_neighbours; /* some block started just where the one before it ended */
    uint64_t last_end;
    uint64_t sizes_seen; /* a bit for each, by a hash */
} ht_block_sizes;

/* Takes the header off an allocating call's size. False if no block has that size. */
bool ht_block_sizes_remove_header(ht_block_sizes *sizes, const ht_input_options *options, ht_call *call);

void ht_block_sizes_observe(ht_block_sizes *sizes, const ht_call *call);

/* Whether every size so far looks like a block's, in a way that chance does not explain. */
bool ht_block_sizes_seem_likely(const ht_block_sizes *sizes, bool is_log);

#endif
