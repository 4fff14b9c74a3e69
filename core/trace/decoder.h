/* Turns records back into calls, frames, thread names and notes. Any bytes are safe to give it. */
#ifndef HT_TRACE_DECODER_H
#define HT_TRACE_DECODER_H

#include "core/base/bytes.h"
#include "core/base/map.h"
#include "core/calls/call.h"
#include "core/calls/stack.h"
#include "core/trace/facts.h"
#include "core/trace/predictor.h"

typedef struct {
    uint64_t address; /* 0 once it is freed */
    uint32_t size_class;
} ht_numbered_block;

enum { HT_YOUNG_BLOCKS = 1 << 14 };

typedef struct {
    ht_predictor predictor;
    /* Live blocks by serial number. Most die young, and never cost a look-up in the map. */
    ht_numbered_block young[HT_YOUNG_BLOCKS];
    ht_map old;
    bool out_of_memory;
    /* What the last ht_decode stopped at. */
    ht_frame frame;
    ht_thread_name thread;
    ht_note note;
} ht_decoder;

/* The memory starts as zeroes. */
void ht_decoder_init(ht_decoder *decoder);
void ht_decoder_release(ht_decoder *decoder);

typedef enum {
    HT_DECODED_CALLS,
    HT_DECODED_FRAME,
    HT_DECODED_THREAD,
    HT_DECODED_NOTE,
    HT_DECODED_NONSENSE
} ht_decoded;

/* Appends calls to `calls[*count]` until there are `capacity`, the bytes end, or it meets something
 * else, which it returns. Calls name only frames that are defined. */
ht_decoded ht_decode(ht_decoder *decoder, ht_bytes_cursor *in, ht_call *calls, size_t capacity,
                     size_t *count);

#endif
