/* Turns events into records. It cannot fail: the caller has room for HT_RECORD_SIZE_MAX bytes at `out`,
 * and each function returns the end of what it wrote. */
#ifndef HT_TRACE_ENCODER_H
#define HT_TRACE_ENCODER_H

#include "core/base/region.h"
#include "core/calls/call.h"
#include "core/calls/stack.h"
#include "core/trace/facts.h"
#include "core/trace/predictor.h"

enum { HT_RECORD_SIZE_MAX = 80 };

/* Starts as zeroes. Release `serials` when done. */
typedef struct {
    ht_region serials; /* of uint32_t, by block id: the number by which records name each live block */
    ht_predictor predictor;
} ht_encoder;

/* Makes room for events on blocks whose ids are below `id_limit`. False if memory has run out. */
static inline bool ht_encoder_reserve(ht_encoder *encoder, size_t id_limit)
{
    return ht_region_reserve(&encoder->serials, id_limit * sizeof(uint32_t));
}

/* Starts to load the serial number of a block that will soon be freed. Any id is harmless. */
HT_INLINE void ht_encoder_prefetch(const ht_encoder *encoder, uint32_t block)
{
    __builtin_prefetch((const void *)((uintptr_t)encoder->serials.base + block * sizeof(uint32_t)));
}

/* Events come in a ledger's order, and room has been reserved for their blocks. */
HT_INLINE uint8_t *ht_encode_event(ht_encoder *encoder, const ht_event *event, uint8_t *out);

/* Frames come in id order. */
uint8_t *ht_encode_frame(ht_predictor *predictor, const ht_frame *frame, uint8_t *out);

uint8_t *ht_encode_thread_name(const ht_thread_name *thread, uint8_t *out);

/* Its time is not before that of the last call or note. */
uint8_t *ht_encode_note(ht_predictor *predictor, const ht_note *note, uint8_t *out);

/* Starts the serial numbers afresh; blocks that are live now will be freed by address. The encoder does
 * this itself before the numbers run out. */
uint8_t *ht_encode_renumbering(ht_encoder *encoder, uint8_t *out);

#include "core/trace/encoder_inline.h"

#endif
