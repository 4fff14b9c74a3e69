#include "core/trace/encoder.h"

uint8_t *ht_encode_note(ht_predictor *predictor, const ht_note *note, uint8_t *out)
{
    out = ht_put_time_and_thread(predictor, note->time_ms, note->thread, out);
    out = ht_put_number(ht_put_coded(out, HT_CODE_NOTE, note->kind), note->stack);
    uint64_t *last = predictor->note_values[note->kind];
    for (size_t i = 0; i < HT_NOTE_VALUES; i++) {
        out = ht_put_number(out, ht_zigzag(note->values[i] - last[i]));
        last[i] = note->values[i];
    }
    return out;
}

uint8_t *ht_encode_renumbering(ht_encoder *encoder, uint8_t *out)
{
    if (encoder->serials.base)
        memset(encoder->serials.base, HT_NO_SERIAL, encoder->serials.size);
    encoder->predictor.serial = HT_NO_SERIAL;
    *out = HT_CODE_RENUMBER;
    return out + 1;
}

uint8_t *ht_encode_frame(ht_predictor *predictor, const ht_frame *frame, uint8_t *out)
{
    uint32_t distance = ht_predictor_note_frame(predictor) - frame->caller;
    bool follows = distance == 1 && frame->module == predictor->frame_module;
    out = ht_put_coded(out, follows ? HT_CODE_NEXT_FRAME : HT_CODE_FRAME,
                       ht_zigzag(frame->address - predictor->frame_address));
    if (!follows)
        out = ht_put_number(ht_put_number(out, distance), frame->module);
    predictor->frame_address = frame->address;
    predictor->frame_module = frame->module;
    return out;
}

uint8_t *ht_encode_thread_name(const ht_thread_name *thread, uint8_t *out)
{
    out = ht_put_number(ht_put_coded(out, HT_CODE_THREAD_NAME, thread->id), thread->kernel_id);
    return ht_put_bytes(out, thread->name, strlen(thread->name));
}
