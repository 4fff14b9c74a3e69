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
    uint32_t serial = ++decoder->model.serial;
    ht_numbered_block *young = &decoder->young[serial % HT_YOUNG_BLOCKS];
    in->failed |= serial == 0;
    if (young->address) {
        uint32_t id = ht_map_add(&decoder->old, serial - HT_YOUNG_BLOCKS);
        if (HT_LIKELY(id != HT_NO_ID))
            ((old_block *)ht_map_record(&decoder->old, id))->block = *young;
        else
            in->failed = decoder->out_of_memory = true;
    }
    *young = (ht_numbered_block){call->address, ht_model_class(call->size)};
}

HT_INLINE ht_numbered_block take_block(ht_decoder *decoder, ht_bytes_cursor *in, uint32_t serial)
{
    ht_numbered_block block = {0, NO_CLASS};
    if (decoder->model.serial - serial < HT_YOUNG_BLOCKS) {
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

HT_INLINE uint32_t get_old_serial(ht_model *model, ht_bytes_cursor *in, unsigned code)
{
    uint64_t serial;
    if (code < HT_CODE_OTHER_STEP) {
        serial = model->trails[0] + ht_unzigzag(code - HT_CODE_STEP);
    } else if (code < HT_CODE_MIDDLE_AGE) {
        serial = model->trails[1] + ht_unzigzag(code - HT_CODE_OTHER_STEP);
    } else {
        bool far = code >= HT_CODE_FAR_AGE;
        uint64_t distance = far ? ht_get_number(in) : (code & 7) << 8 | ht_get_byte(in);
        bool by_age = code < HT_CODE_MIDDLE_STEP || code == HT_CODE_FAR_AGE;
        serial = by_age ? model->serial - distance : model->trails[0] + ht_unzigzag(distance);
    }
    ht_model_note_trail(model, (uint32_t)serial, code < HT_CODE_OTHER_STEP);
    return (uint32_t)serial;
}

HT_INLINE ht_numbered_block get_block(ht_decoder *decoder, ht_bytes_cursor *in, unsigned code)
{
    ht_model *model = &decoder->model;
    if (HT_LIKELY(code >= HT_CODE_AGE && code < HT_CODE_ADDRESS))
        return take_block(decoder, in,
                          code < HT_CODE_STEP ? model->serial - (code - HT_CODE_AGE)
                                              : get_old_serial(model, in, code));
    if (code == HT_CODE_ADDRESS)
        return (ht_numbered_block){model->frontiers[0] + ht_unzigzag(ht_get_number(in)), NO_CLASS};
    in->failed |= code != HT_CODE_NULL;
    return (ht_numbered_block){0, NO_CLASS};
}

HT_INLINE uint64_t get_address(ht_model *model, ht_bytes_cursor *in, ht_place place, const ht_call *call)
{
    unsigned class = ht_model_class(call->size);
    uint64_t address;
    switch (place) {
    case HT_PLACE_LAST_FREED:
        return ht_model_take_freed(model, class, 0);
    case HT_PLACE_FREED:
        return ht_model_take_freed(model, class, ht_get_byte(in));
    case HT_PLACE_SAME:
        return call->old_address;
    case HT_PLACE_FRONTIER:
    case HT_PLACE_OLD_FRONTIER:
        address = model->frontiers[place - HT_PLACE_FRONTIER];
        break;
    case HT_PLACE_STRIDE:
        address = model->classes[class].last_fresh + model->classes[class].stride;
        break;
    case HT_PLACE_NEAR:
        address = model->frontiers[0] + 16 * ht_unzigzag(ht_get_number(in));
        break;
    default:
        address = ht_get_number(in);
    }
    ht_model_note_fresh(model, place, address, call->size);
    return address;
}

HT_INLINE void get_allocation(ht_decoder *decoder, ht_bytes_cursor *in, unsigned code, ht_call *call)
{
    ht_model *model = &decoder->model;
    call->op = (ht_op)(code >> HT_CODE_OP_SHIFT);
    ht_site_memory *previous = ht_model_site(model, model->stack);
    if (code & HT_CODE_HAS_STACK)
        previous->next_stack = ht_get_bounded(in, HT_FIRST_FRAME + model->frame_count - 1);
    call->stack = model->stack = previous->next_stack;
    ht_site_memory *site = ht_model_site(model, call->stack);
    if (code & HT_CODE_HAS_SIZE)
        site->size = ht_get_number(in);
    call->size = site->size;

    ht_numbered_block old = {0, NO_CLASS};
    if (call->op == HT_REALLOC)
        old = get_block(decoder, in, ht_get_byte(in));
    else if (call->op == HT_MEMALIGN)
        call->alignment = ht_get_number(in);
    call->old_address = old.address;
    call->address = get_address(model, in, (ht_place)(code & HT_CODE_PLACE_MASK), call);
    if (old.size_class != NO_CLASS && call->address != old.address)
        ht_model_push_freed(model, old.size_class, old.address);
    if (HT_LIKELY(call->address))
        number_block(decoder, in, call);
}

HT_INLINE void get_free(ht_decoder *decoder, ht_bytes_cursor *in, unsigned code, ht_call *call)
{
    ht_numbered_block block = get_block(decoder, in, code);
    if (HT_LIKELY(block.size_class != NO_CLASS))
        ht_model_push_freed(&decoder->model, block.size_class, block.address);
    in->failed |= !block.address;
    call->op = HT_FREE;
    call->address = block.address;
}

static void get_frame(ht_decoder *decoder, ht_bytes_cursor *in, bool follows)
{
    ht_model *model = &decoder->model;
    uint32_t id = ht_model_note_frame(model);
    model->frame_address += ht_unzigzag(ht_get_number(in));
    uint32_t distance = follows ? 1 : ht_get_bounded(in, id);
    if (!follows)
        model->frame_module = ht_get_bounded(in, UINT32_MAX);
    in->failed |= distance == 0 || id == UINT32_MAX;
    decoder->frame = (ht_frame){model->frame_address, id - distance, model->frame_module};
}

static void get_thread_name(ht_thread_name *thread, ht_bytes_cursor *in)
{
    *thread = (ht_thread_name){.id = ht_get_bounded(in, HT_THREAD_MAX)};
    thread->kernel_id = ht_get_bounded(in, UINT32_MAX);
    size_t size;
    const char *name = ht_get_bytes(in, sizeof thread->name - 1, &size);
    memcpy(thread->name, name, size);
}

static void get_note(ht_model *model, ht_note *note, ht_bytes_cursor *in)
{
    *note = (ht_note){.time_ms = model->time_ms, .thread = model->thread};
    note->kind = ht_get_bounded(in, HT_NOTE_LIMIT - 1);
    note->stack = ht_get_bounded(in, HT_FIRST_FRAME + model->frame_count - 1);
    in->failed |= note->kind < HT_NOTE_FIRST;
    for (size_t i = 0; i < HT_NOTE_VALUES; i++)
        note->values[i] = model->note_values[note->kind][i] += ht_unzigzag(ht_get_number(in));
}

/* The records that are not calls, but for a change of thread. */
static ht_decoded get_rare(ht_decoder *decoder, ht_bytes_cursor *in, unsigned code)
{
    ht_model *model = &decoder->model;
    switch (code) {
    case HT_CODE_TIME:
        in->failed |= __builtin_add_overflow(model->time_ms, ht_get_number(in), &model->time_ms);
        return HT_DECODED_CALLS;
    case HT_CODE_THREAD_NAME:
        get_thread_name(&decoder->thread, in);
        return HT_DECODED_THREAD;
    case HT_CODE_FRAME:
    case HT_CODE_NEXT_FRAME:
        get_frame(decoder, in, code == HT_CODE_NEXT_FRAME);
        return HT_DECODED_FRAME;
    case HT_CODE_NOTE:
        get_note(model, &decoder->note, in);
        return HT_DECODED_NOTE;
    case HT_CODE_FORGET:
        get_block(decoder, in, ht_get_byte(in));
        return HT_DECODED_CALLS;
    case HT_CODE_RENUMBER:
        memset(decoder->young, 0,
               ht_min(model->serial + UINT64_C(1), HT_YOUNG_BLOCKS) * sizeof *decoder->young);
        ht_map_clear(&decoder->old);
        model->serial = 0;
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
            *call = (ht_call){.time_ms = decoder->model.time_ms, .thread = decoder->model.thread};
            if (code < HT_CODE_AGE)
                get_allocation(decoder, &local, code, call);
            else
                get_free(decoder, &local, code, call);
            stored += !local.failed;
        } else if (code == HT_CODE_THREAD) {
            decoder->model.thread = ht_get_bounded(&local, HT_THREAD_MAX);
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
