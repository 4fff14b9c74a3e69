/* Turns events into records. It cannot fail: the caller has room for HT_RECORD_SIZE_MAX bytes at `out`,
 * and each function returns the end of what it wrote. */
#ifndef HT_TRACE_ENCODER_H
#define HT_TRACE_ENCODER_H

#include "core/calls/ledger.h"
#include "core/calls/stack.h"
#include "core/trace/facts.h"
#include "core/trace/model.h"

enum { HT_RECORD_SIZE_MAX = 80 };

/* `event` is the one that `ledger` has just given. The encoder keeps each block's serial number in the
 * ledger, in place of its stack. */
uint8_t *ht_encode_event(ht_model *model, ht_ledger *ledger, const ht_event *event, uint8_t *out);

/* Frames come in id order. */
uint8_t *ht_encode_frame(ht_model *model, const ht_frame *frame, uint8_t *out);

uint8_t *ht_encode_thread_name(const ht_thread_name *thread, uint8_t *out);

/* Its time is not before that of the last call or note. */
uint8_t *ht_encode_note(ht_model *model, const ht_note *note, uint8_t *out);

/* Starts the serial numbers afresh; blocks that are live now will be freed by address. The encoder does
 * this itself before the numbers run out. */
uint8_t *ht_encode_renumbering(ht_model *model, ht_ledger *ledger, uint8_t *out);

#endif
