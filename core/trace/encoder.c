#include "core/trace/encoder.h"

#include "core/base/bytes.h"

enum { NO_SERIAL = 0, FREED_SEARCHED = 16 };

static uint8_t *put_coded(uint8_t *out, unsigned code, uint64_t number)
{
    *out = (uint8_t)code;
    return ht_put_number(out + 1, number);
}

HT_INLINE uint8_t *put_old_serial(ht_model *model, uint32_t serial, uint8_t *out)
{
    uint64_t age = model->serial - serial;
    uint64_t step = ht_zigzag((uint64_t)serial - model->trails[0]);
    uint64_t other_step = ht_zigzag((uint64_t)serial - model->trails[1]);
    ht_model_note_trail(model, serial, step < HT_NEAR_STEPS);
    if (step < HT_NEAR_STEPS) {
        *out++ = (uint8_t)(HT_CODE_STEP + step);
    } else if (other_step < HT_NEAR_OTHER_STEPS) {
        *out++ = (uint8_t)(HT_CODE_OTHER_STEP + other_step);
    } else if (ht_min(age, step) < HT_MIDDLE_RANGE) {
        uint64_t distance = ht_min(age, step);
        *out++ = (uint8_t)((age <= step ? HT_CODE_MIDDLE_AGE : HT_CODE_MIDDLE_STEP) + (distance >> 8));
        *out++ = (uint8_t)distance;
    } else {
        out = put_coded(out, age <= step ? HT_CODE_FAR_AGE : HT_CODE_FAR_STEP, ht_min(age, step));
    }
    return out;
}

HT_INLINE uint8_t *put_block(ht_model *model, uint32_t serial, uint64_t address, uint8_t *out)
{
    if (HT_UNLIKELY(serial == NO_SERIAL)) {
        if (address)
            return put_coded(out, HT_CODE_ADDRESS, ht_zigzag(address - model->frontiers[0]));
        *out = HT_CODE_NULL;
        return out + 1;
    }
    if (model->serial - serial >= HT_NEAR_AGES)
        return put_old_serial(model, serial, out);
    *out = (uint8_t)(HT_CODE_AGE + (model->serial - serial));
    return out + 1;
}

HT_INLINE ht_place put_fresh_place(ht_model *model, const ht_call *call, unsigned class, uint8_t **out)
{
    uint64_t distance = call->address - model->frontiers[0];
    if (distance == 0)
        return HT_PLACE_FRONTIER;
    if (call->address == model->frontiers[1])
        return HT_PLACE_OLD_FRONTIER;
    for (unsigned depth = 1; depth < FREED_SEARCHED; depth++) {
        if (*ht_model_freed(model, class, depth) == call->address) {
            ht_model_take_freed(model, class, depth);
            *(*out)++ = (uint8_t)depth;
            return HT_PLACE_FREED;
        }
    }
    if (call->address == model->classes[class].last_fresh + model->classes[class].stride)
        return HT_PLACE_STRIDE;
    bool near = distance % 16 == 0;
    *out = ht_put_number(*out, near ? ht_zigzag((uint64_t)((int64_t)distance / 16)) : call->address);
    return near ? HT_PLACE_NEAR : HT_PLACE_LITERAL;
}

HT_INLINE ht_place put_place(ht_model *model, const ht_call *call, uint8_t **out)
{
    if (call->address == call->old_address)
        return HT_PLACE_SAME;
    unsigned class = ht_model_class(call->size);
    if (*ht_model_freed(model, class, 0) == call->address) {
        ht_model_take_freed(model, class, 0);
        return HT_PLACE_LAST_FREED;
    }
    ht_place place = put_fresh_place(model, call, class, out);
    if (place != HT_PLACE_FREED)
        ht_model_note_fresh(model, place, call->address, call->size);
    return place;
}

HT_INLINE uint8_t *put_allocation(ht_model *model, const ht_call *call, uint32_t old_serial, uint8_t *out)
{
    uint8_t *first = out++;
    unsigned code = (unsigned)call->op << HT_CODE_OP_SHIFT;
    ht_site_memory *previous = ht_model_site(model, model->stack);
    if (previous->next_stack != call->stack) {
        code |= HT_CODE_HAS_STACK;
        out = ht_put_number(out, call->stack);
        previous->next_stack = call->stack;
    }
    model->stack = call->stack;
    ht_site_memory *site = ht_model_site(model, call->stack);
    if (site->size != call->size) {
        code |= HT_CODE_HAS_SIZE;
        out = ht_put_number(out, call->size);
        site->size = call->size;
    }
    if (call->op == HT_REALLOC)
        out = put_block(model, old_serial, call->old_address, out);
    else if (call->op == HT_MEMALIGN)
        out = ht_put_number(out, call->alignment);
    *first = (uint8_t)(code | put_place(model, call, &out));
    return out;
}

HT_INLINE uint8_t *put_time_and_thread(ht_model *model, uint64_t time_ms, uint32_t thread, uint8_t *out)
{
    if (HT_UNLIKELY(time_ms != model->time_ms)) {
        out = put_coded(out, HT_CODE_TIME, time_ms - model->time_ms);
        model->time_ms = time_ms;
    }
    if (thread != model->thread) {
        out = put_coded(out, HT_CODE_THREAD, thread);
        model->thread = thread;
    }
    return out;
}

uint8_t *ht_encode_event(ht_model *model, ht_ledger *ledger, const ht_event *event, uint8_t *out)
{
    const ht_call *call = &event->call;
    bool releases = event->effect == HT_FREED || event->effect == HT_RESIZED;
    uint32_t old_serial = releases ? event->before.stack : NO_SERIAL;
    if (HT_UNLIKELY(event->implied)) {
        *out = HT_CODE_FORGET;
        return put_block(model, old_serial, event->before.address, out + 1);
    }
    out = put_time_and_thread(model, call->time_ms, call->thread, out);
    if (call->op == HT_FREE) {
        if (HT_LIKELY(old_serial != NO_SERIAL))
            ht_model_push_freed(model, ht_model_class(event->before.size), call->address);
        return put_block(model, old_serial, call->address, out);
    }
    out = put_allocation(model, call, old_serial, out);
    if (old_serial != NO_SERIAL && call->address != call->old_address)
        ht_model_push_freed(model, ht_model_class(event->before.size), call->old_address);
    if (HT_LIKELY(call->address))
        ht_ledger_block(ledger, event->block)->stack = ++model->serial;
    return HT_UNLIKELY(model->serial == UINT32_MAX) ? ht_encode_renumbering(model, ledger, out) : out;
}

uint8_t *ht_encode_note(ht_model *model, const ht_note *note, uint8_t *out)
{
    out = put_time_and_thread(model, note->time_ms, note->thread, out);
    out = ht_put_number(put_coded(out, HT_CODE_NOTE, note->kind), note->stack);
    uint64_t *last = model->note_values[note->kind];
    for (size_t i = 0; i < HT_NOTE_VALUES; i++) {
        out = ht_put_number(out, ht_zigzag(note->values[i] - last[i]));
        last[i] = note->values[i];
    }
    return out;
}

uint8_t *ht_encode_renumbering(ht_model *model, ht_ledger *ledger, uint8_t *out)
{
    uint64_t cursor = 0;
    for (uint32_t id; (id = ht_map_next(&ledger->blocks, &cursor)) != HT_NO_ID;)
        ht_ledger_block(ledger, id)->stack = NO_SERIAL;
    model->serial = NO_SERIAL;
    *out = HT_CODE_RENUMBER;
    return out + 1;
}

uint8_t *ht_encode_frame(ht_model *model, const ht_frame *frame, uint8_t *out)
{
    uint32_t distance = ht_model_note_frame(model) - frame->caller;
    bool follows = distance == 1 && frame->module == model->frame_module;
    out = put_coded(out, follows ? HT_CODE_NEXT_FRAME : HT_CODE_FRAME,
                    ht_zigzag(frame->address - model->frame_address));
    if (!follows)
        out = ht_put_number(ht_put_number(out, distance), frame->module);
    model->frame_address = frame->address;
    model->frame_module = frame->module;
    return out;
}

uint8_t *ht_encode_thread_name(const ht_thread_name *thread, uint8_t *out)
{
    out = ht_put_number(put_coded(out, HT_CODE_THREAD_NAME, thread->id), thread->kernel_id);
    return ht_put_bytes(out, thread->name, strlen(thread->name));
}
