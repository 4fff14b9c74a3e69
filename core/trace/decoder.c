#include "core/trace/decoder.h"

typedef struct {
    uint64_t serial;
    ht_numbered_block block;
} old_block;

/* The class of a block that was named by its address: it is not remembered as freed. */
enum { NO_CLASS = HT_SIZE_CLASSES };

void ht_decoder_init(ht_decoder *decoder)
{
    decoder->old = ht_map_grained(sizeof(old_block), 1);
}

void ht_decoder_release(ht_decoder *decoder)
{
    ht_map_clear(&decoder->old);
}

HT_INLINE void number_block(ht_decoder *decoder, ht_bytes_cursor *in, const ht_call *call)
{
    uint32_t serial = ++decoder->predictor.serial;
    ht_numbered_block *young = &decoder->young[serial % HT_YOUNG_BLOCKS];
    in->failed |= serial == 0;
    if (young->address) {
        uint32_t id = ht_map_add(&decoder->old, serial - HT_YOUNG_BLOCKS);
        if (HT_LIKELY(id != HT_NO_ID))
            ((old_block *)ht_map_record(&decoder->old, id))->block = *young;
        else
            in->failed = decoder->out_of_memory = true;
    }
    *young = (ht_numbered_block){call->address, ht_predictor_class(call->size)};
}

HT_INLINE ht_numbered_block take_block(ht_decoder *decoder, ht_bytes_cursor *in, uint32_t serial)
{
    ht_numbered_block block = {0, NO_CLASS};
    if (decoder->predictor.serial - serial < HT_YOUNG_BLOCKS) {
        block = decoder->young[serial % HT_YOUNG_BLOCKS];
        decoder->young[serial % HT_YOUNG_BLOCKS].address = 0;
    } else {
        uint32_t id = ht_map_remove(&decoder->old, serial);
        if (HT_LIKELY(id != HT_NO_ID))
            block = ((old_block *)ht_map_record(&decoder->old, id))->block;
    }
    in->failed |= !block.address;
    return block;
}

HT_INLINE uint32_t get_old_serial(ht_predictor *predictor, ht_bytes_cursor *in, unsigned code)
{
    uint64_t serial;
    if (code < HT_CODE_OTHER_STEP) {
        serial = predictor->trails[0] + ht_unzigzag(code - HT_CODE_STEP);
    } else if (code < HT_CODE_MIDDLE_AGE) {
        serial = predictor->trails[1] + ht_unzigzag(code - HT_CODE_OTHER_STEP);
    } else {
        bool far = code >= HT_CODE_FAR_AGE;
        uint64_t distance = far ? ht_get_number(in) : (code & 7) << 8 | ht_get_byte(in);
        bool by_age = code < HT_CODE_MIDDLE_STEP || code == HT_CODE_FAR_AGE;
        serial = by_age ? predictor->serial - distance : predictor->trails[0] + ht_unzigzag(distance);
    }
    ht_predictor_note_trail(predictor, (uint32_t)serial, code < HT_CODE_OTHER_STEP);
    return (uint32_t)serial;
}

HT_INLINE ht_numbered_block get_block(ht_decoder *decoder, ht_bytes_cursor *in, unsigned code)
{
    ht_predictor *predictor = &decoder->predictor;
    if (HT_LIKELY(code >= HT_CODE_AGE && code < HT_CODE_ADDRESS))
        return take_block(decoder, in,
                          code < HT_CODE_STEP ? predictor->serial - (code - HT_CODE_AGE)
                                              : get_old_serial(predictor, in, code));
    if (code == HT_CODE_ADDRESS)
        return (ht_numbered_block){predictor->frontiers[0] + ht_unzigzag(ht_get_number(in)), NO_CLASS};
    in->failed |= code != HT_CODE_NULL;
    return (ht_numbered_block){0, NO_CLASS};
}

HT_INLINE uint64_t get_address(ht_predictor *predictor, ht_bytes_cursor *in, ht_place place,
                               const ht_call *call)
{
    unsigned class = ht_predictor_class(call->size);
    uint64_t address;
    switch (place) {
    case HT_PLACE_LAST_FREED:
        return ht_predictor_take_freed(predictor, class, 0);
    case HT_PLACE_FREED:
        return ht_predictor_take_freed(predictor, class, ht_get_byte(in));
    case HT_PLACE_SAME:
        return call->old_address;
    case HT_PLACE_FRONTIER:
    case HT_PLACE_OLD_FRONTIER:
        address = predictor->frontiers[place - HT_PLACE_FRONTIER];
        break;
    case HT_PLACE_STRIDE:
        address = predictor->classes[class].last_fresh + predictor->classes[class].stride;
        break;
    case HT_PLACE_NEAR:
        address = predictor->frontiers[0] + 16 * ht_unzigzag(ht_get_number(in));
        break;
    default:
        address = ht_get_number(in);
    }
    ht_predictor_note_fresh(predictor, place, address, call->size);
    return address;
}

HT_INLINE void get_allocation(ht_decoder *decoder, ht_bytes_cursor *in, unsigned code, ht_call *call)
{
    ht_predictor *predictor = &decoder->predictor;
    call->op = (ht_op)(code >> HT_CODE_OP_SHIFT);
    ht_site_memory *previous = ht_predictor_site(predictor, predictor->stack);
    if (code & HT_CODE_HAS_STACK)
        previous->next_stack = ht_get_bounded(in, HT_FIRST_FRAME + predictor->frame_count - 1);
    call->stack = predictor->stack = previous->next_stack;
    ht_site_memory *site = ht_predictor_site(predictor, call->stack);
    if (code & HT_CODE_HAS_SIZE)
        site->size = ht_get_number(in);
    call->size = site->size;

    ht_numbered_block old = {0, NO_CLASS};
    if (call->op == HT_REALLOC)
        old = get_block(decoder, in, ht_get_byte(in));
    else if (call->op == HT_MEMALIGN)
        call->alignment = ht_get_number(in);
    call->old_address = old.address;
    call->address = get_address(predictor, in, (ht_place)(code & HT_CODE_PLACE_MASK), call);
    if (old.size_class != NO_CLASS && call->address != old.address)
        ht_predictor_push_freed(predictor, old.size_class, old.address);
    if (HT_LIKELY(call->address))
        number_block(decoder, in, call);
}

HT_INLINE void get_free(ht_decoder *decoder, ht_bytes_cursor *in, unsigned code, ht_call *call)
{
    ht_numbered_block block = get_block(decoder, in, code);
    if (HT_LIKELY(block.size_class != NO_CLASS))
        ht_predictor_push_freed(&decoder->predictor, block.size_class, block.address);
    in->failed |= !block.address;
    call->op = HT_FREE;
    call->address = block.address;
}

static void get_frame(ht_decoder *decoder, ht_bytes_cursor *in, bool follows)
{
    ht_predictor *predictor = &decoder->predictor;
    uint32_t id = ht_predictor_note_frame(predictor);
    predictor->frame_address += ht_unzigzag(ht_get_number(in));
    uint32_t distance = follows ? 1 : ht_get_bounded(in, id);
    if (!follows)
        predictor->frame_module = ht_get_bounded(in, UINT32_MAX);
    in->failed |= distance == 0 || id == UINT32_MAX;
    decoder->frame = (ht_frame){predictor->frame_address, id - distance, predictor->frame_module};
}

static void get_thread_name(ht_thread_name *thread, ht_bytes_cursor *in)
{
    *thread = (ht_thread_name){.id = ht_get_bounded(in, HT_THREAD_MAX)};
    thread->kernel_id = ht_get_bounded(in, UINT32_MAX);
    size_t size;
    const char *name = ht_get_bytes(in, sizeof thread->name - 1, &size);
    memcpy(thread->name, name, size);
}

static void get_note(ht_predictor *predictor, ht_note *note, ht_bytes_cursor *in)
{
    *note = (ht_note){.time_ms = predictor->time_ms, .thread = predictor->thread};
    note->kind = ht_get_bounded(in, HT_NOTE_LIMIT - 1);
    note->stack = ht_get_bounded(in, HT_FIRST_FRAME + predictor->frame_count - 1);
    in->failed |= note->kind < HT_NOTE_FIRST;
    for (size_t i = 0; i < HT_NOTE_VALUES; i++)
        note->values[i] = predictor->note_values[note->kind][i] += ht_unzigzag(ht_get_number(in));
}

/* The records that are not calls, but for a change of thread. */
static ht_decoded get_rare(ht_decoder *decoder, ht_bytes_cursor *in, unsigned code)
{
    ht_predictor *predictor = &decoder->predictor;
    switch (code) {
    case HT_CODE_TIME:
        in->failed |= __builtin_add_overflow(predictor->time_ms, ht_get_number(in), &predictor->time_ms);
        return HT_DECODED_CALLS;
    case HT_CODE_THREAD_NAME:
        get_thread_name(&decoder->thread, in);
        return HT_DECODED_THREAD;
    case HT_CODE_FRAME:
    case HT_CODE_NEXT_FRAME:
        get_frame(decoder, in, code == HT_CODE_NEXT_FRAME);
        return HT_DECODED_FRAME;
    case HT_CODE_NOTE:
        get_note(predictor, &decoder->note, in);
        return HT_DECODED_NOTE;
    case HT_CODE_FORGET:
        get_block(decoder, in, ht_get_byte(in));
        return HT_DECODED_CALLS;
    case HT_CODE_RENUMBER:
        memset(decoder->young, 0,
               ht_min(predictor->serial + UINT64_C(1), HT_YOUNG_BLOCKS) * sizeof *decoder->young);
        ht_map_clear(&decoder->old);
        predictor->serial = 0;
        return HT_DECODED_CALLS;
    default:
        in->failed = true;
        return HT_DECODED_NONSENSE;
    }
}

ht_decoded ht_decode(ht_decoder *decoder, ht_bytes_cursor *in, ht_call *calls, size_t capacity, size_t *count)
{
    ht_bytes_cursor local = *in; /* stays in registers */
    size_t stored = *count;
    ht_decoded met = HT_DECODED_CALLS;
    while (stored < capacity && local.at < local.end && !local.failed && met == HT_DECODED_CALLS) {
        unsigned code = *local.at++;
        if (code < HT_CODE_TIME) {
            ht_call *call = &calls[stored];
            *call = (ht_call){.time_ms = decoder->predictor.time_ms, .thread = decoder->predictor.thread};
            if (code < HT_CODE_AGE)
                get_allocation(decoder, &local, code, call);
            else
                get_free(decoder, &local, code, call);
            stored += !local.failed;
        } else if (code == HT_CODE_THREAD) {
            decoder->predictor.thread = ht_get_bounded(&local, HT_THREAD_MAX);
        } else {
            *in = local;
            met = get_rare(decoder, in, code);
            local = *in;
        }
    }
    *in = local;
    *count = stored;
    return local.failed ? HT_DECODED_NONSENSE : met;
}
