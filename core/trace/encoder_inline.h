/* ht_encode_event, inline so that a caller who knows the op pays for no other. Include encoder.h instead. */
#ifndef HT_TRACE_ENCODER_INLINE_H
#define HT_TRACE_ENCODER_INLINE_H

#include "core/base/bytes.h"

enum { HT_NO_SERIAL = 0, HT_FREED_SEARCHED = 16 };

static inline uint8_t *ht_put_coded(uint8_t *out, unsigned code, uint64_t number)
{
    *out = (uint8_t)code;
    return ht_put_number(out + 1, number);
}

HT_INLINE uint8_t *ht_put_old_serial(ht_predictor *predictor, uint32_t serial, uint8_t *out)
{
    uint64_t age = predictor->serial - serial;
    uint64_t step = ht_zigzag((uint64_t)serial - predictor->trails[0]);
    uint64_t other_step = ht_zigzag((uint64_t)serial - predictor->trails[1]);
    ht_predictor_note_trail(predictor, serial, step < HT_NEAR_STEPS);
    if (step < HT_NEAR_STEPS) {
        *out++ = (uint8_t)(HT_CODE_STEP + step);
    } else if (other_step < HT_NEAR_OTHER_STEPS) {
        *out++ = (uint8_t)(HT_CODE_OTHER_STEP + other_step);
    } else if (ht_min(age, step) < HT_MIDDLE_RANGE) {
        uint64_t distance = ht_min(age, step);
        *out++ = (uint8_t)((age <= step ? HT_CODE_MIDDLE_AGE : HT_CODE_MIDDLE_STEP) + (distance >> 8));
        *out++ = (uint8_t)distance;
    } else {
        out = ht_put_coded(out, age <= step ? HT_CODE_FAR_AGE : HT_CODE_FAR_STEP, ht_min(age, step));
    }
    return out;
}

HT_INLINE uint8_t *ht_put_block(ht_predictor *predictor, uint32_t serial, uint64_t address, uint8_t *out)
{
    if (HT_UNLIKELY(serial == HT_NO_SERIAL)) {
        if (address)
            return ht_put_coded(out, HT_CODE_ADDRESS, ht_zigzag(address - predictor->frontiers[0]));
        *out = HT_CODE_NULL;
        return out + 1;
    }
    if (predictor->serial - serial >= HT_NEAR_AGES)
        return ht_put_old_serial(predictor, serial, out);
    *out = (uint8_t)(HT_CODE_AGE + (predictor->serial - serial));
    return out + 1;
}

HT_INLINE ht_place ht_put_fresh_place(ht_predictor *predictor, const ht_call *call, unsigned class,
                                      uint8_t **out)
{
    uint64_t distance = call->address - predictor->frontiers[0];
    if (distance == 0)
        return HT_PLACE_FRONTIER;
    if (call->address == predictor->frontiers[1])
        return HT_PLACE_OLD_FRONTIER;
    for (unsigned depth = 1; depth < HT_FREED_SEARCHED; depth++) {
        if (*ht_predictor_freed(predictor, class, depth) == call->address) {
            ht_predictor_take_freed(predictor, class, depth);
            *(*out)++ = (uint8_t)depth;
            return HT_PLACE_FREED;
        }
    }
    if (call->address == predictor->classes[class].last_fresh + predictor->classes[class].stride)
        return HT_PLACE_STRIDE;
    bool near = distance % 16 == 0;
    *out = ht_put_number(*out, near ? ht_zigzag((uint64_t)((int64_t)distance / 16)) : call->address);
    return near ? HT_PLACE_NEAR : HT_PLACE_LITERAL;
}

HT_INLINE ht_place ht_put_place(ht_predictor *predictor, const ht_call *call, uint8_t **out)
{
    if (call->address == call->old_address)
        return HT_PLACE_SAME;
    unsigned class = ht_predictor_class(call->size);
    if (*ht_predictor_freed(predictor, class, 0) == call->address) {
        ht_predictor_take_freed(predictor, class, 0);
        return HT_PLACE_LAST_FREED;
    }
    ht_place place = ht_put_fresh_place(predictor, call, class, out);
    if (place != HT_PLACE_FREED)
        ht_predictor_note_fresh(predictor, place, call->address, call->size);
    return place;
}

HT_INLINE uint8_t *ht_put_allocation(ht_predictor *predictor, const ht_call *call, uint32_t old_serial,
                                     uint8_t *out)
{
    uint8_t *first = out++;
    unsigned code = (unsigned)call->op << HT_CODE_OP_SHIFT;
    ht_site_memory *previous = ht_predictor_site(predictor, predictor->stack);
    if (previous->next_stack != call->stack) {
        code |= HT_CODE_HAS_STACK;
        out = ht_put_number(out, call->stack);
        previous->next_stack = call->stack;
    }
    predictor->stack = call->stack;
    ht_site_memory *site = ht_predictor_site(predictor, call->stack);
    if (site->size != call->size) {
        code |= HT_CODE_HAS_SIZE;
        out = ht_put_number(out, call->size);
        site->size = call->size;
    }
    if (call->op == HT_REALLOC)
        out = ht_put_block(predictor, old_serial, call->old_address, out);
    else if (call->op == HT_MEMALIGN)
        out = ht_put_number(out, call->alignment);
    *first = (uint8_t)(code | ht_put_place(predictor, call, &out));
    return out;
}

HT_INLINE uint8_t *ht_put_time_and_thread(ht_predictor *predictor, uint64_t time_ms, uint32_t thread,
                                          uint8_t *out)
{
    if (HT_UNLIKELY(time_ms != predictor->time_ms)) {
        out = ht_put_coded(out, HT_CODE_TIME, time_ms - predictor->time_ms);
        predictor->time_ms = time_ms;
    }
    if (thread != predictor->thread) {
        out = ht_put_coded(out, HT_CODE_THREAD, thread);
        predictor->thread = thread;
    }
    return out;
}

HT_INLINE uint8_t *ht_encode_event(ht_encoder *encoder, const ht_event *event, uint8_t *out)
{
    ht_predictor *predictor = &encoder->predictor;
    uint32_t *serials = encoder->serials.base;
    const ht_call *call = &event->call;
    bool releases = event->effect == HT_FREED || event->effect == HT_RESIZED;
    uint32_t old_serial = releases ? serials[event->block] : HT_NO_SERIAL;
    if (HT_UNLIKELY(event->implied)) {
        *out = HT_CODE_FORGET;
        return ht_put_block(predictor, old_serial, event->before.address, out + 1);
    }
    out = ht_put_time_and_thread(predictor, call->time_ms, call->thread, out);
    if (call->op == HT_FREE) {
        if (HT_LIKELY(old_serial != HT_NO_SERIAL))
            ht_predictor_push_freed(predictor, ht_predictor_class(event->before.size), call->address);
        return ht_put_block(predictor, old_serial, call->address, out);
    }
    out = ht_put_allocation(predictor, call, old_serial, out);
    if (old_serial != HT_NO_SERIAL && call->address != call->old_address)
        ht_predictor_push_freed(predictor, ht_predictor_class(event->before.size), call->old_address);
    if (HT_LIKELY(call->address))
        serials[event->block] = ++predictor->serial;
    return HT_UNLIKELY(predictor->serial == UINT32_MAX) ? ht_encode_renumbering(encoder, out) : out;
}

#endif
