/* A request as it waits in the ring. The ring is part of the file, so this is part of the format. */
#ifndef HT_TRACE_SLOT_H
#define HT_TRACE_SLOT_H

#include <stdatomic.h>
#include <string.h>

#include "core/calls/call.h"
#include "core/calls/stack.h"
#include "core/trace/facts.h"
#include "core/trace/note.h"

/* Kinds below these are calls, and those from HT_NOTE_FIRST are notes. */
enum { HT_REQUEST_FRAME = 5, HT_REQUEST_THREAD = 6, HT_REQUEST_NOTHING = 7, HT_REQUEST_MODULE = 8 };
_Static_assert((int)HT_OP_COUNT == (int)HT_REQUEST_FRAME,
               "the ring has no kind for another op: make it a note");

typedef struct {
    uint64_t time_and_kind; /* milliseconds << 8 | kind */
    uint64_t size;
    uint64_t address;
    uint64_t extra; /* realloc's old address, or memalign's alignment */
    uint32_t thread;
    uint32_t stack;
} ht_request;

typedef struct {
    _Atomic uint64_t seal; /* stored last: the lap in its high half, a check in its low half */
    ht_request request;
} ht_slot;

_Static_assert(sizeof(ht_slot) == 48, "a slot is the file's bytes");

/* Laps count from 1, so that a slot of zeroes is not ready. */
static inline uint32_t ht_lap(uint64_t ticket, unsigned ring_bits)
{
    return (uint32_t)(ticket >> ring_bits) + 1;
}

HT_INLINE uint64_t ht_seal(const ht_request *request, uint32_t lap)
{
    uint64_t sum = request->time_and_kind + 3 * request->size + 5 * request->address + 9 * request->extra +
                   ((uint64_t)request->stack << 32 | request->thread) + lap;
    return (uint64_t)lap << 32 | (sum * HT_GOLDEN) >> 32;
}

static inline unsigned ht_request_kind(const ht_request *request)
{
    return (uint8_t)request->time_and_kind;
}

static inline uint64_t ht_request_time(const ht_request *request)
{
    return request->time_and_kind >> 8;
}

/* Threads read the clock before they take a ticket, so a call's time is at least `not_before`. */
HT_INLINE ht_call ht_request_call(const ht_request *request, uint64_t not_before)
{
    ht_op op = (ht_op)ht_request_kind(request);
    return (ht_call){
        .time_ms = ht_max(ht_request_time(request), not_before),
        .size = request->size,
        .alignment = op == HT_MEMALIGN ? request->extra : 0,
        .address = request->address,
        .old_address = op == HT_REALLOC ? request->extra : 0,
        .thread = request->thread,
        .stack = request->stack,
        .op = op,
    };
}

/* The frame's own id goes in `stack`. */
static inline ht_request ht_frame_request(const ht_frame *frame, uint32_t id)
{
    return (ht_request){HT_REQUEST_FRAME, frame->caller, frame->address, frame->module, 0, id};
}

static inline ht_frame ht_request_frame(const ht_request *request)
{
    return (ht_frame){request->address, (uint32_t)request->size, (uint32_t)request->extra};
}

static inline ht_request ht_thread_request(const ht_thread_name *thread)
{
    uint64_t name[2];
    memcpy(name, thread->name, sizeof name);
    return (ht_request){HT_REQUEST_THREAD, name[0], name[1], thread->kernel_id, thread->id, 0};
}

static inline ht_thread_name ht_request_thread(const ht_request *request)
{
    ht_thread_name thread = {.id = request->thread, .kernel_id = (uint32_t)request->extra};
    memcpy(thread.name, (uint64_t[]){request->size, request->address}, sizeof thread.name - 1);
    return thread;
}

static inline bool ht_request_is_note(const ht_request *request)
{
    return ht_request_kind(request) >= HT_NOTE_FIRST && ht_request_kind(request) < HT_NOTE_LIMIT;
}

/* Whether a hook could have made it. The frames and modules that it names are for the caller to check. */
HT_INLINE bool ht_request_is_well_formed(const ht_request *request)
{
    unsigned kind = ht_request_kind(request);
    bool bad_free = (kind == HT_FREE) & (!request->address | (request->size != 0));
    return !bad_free && request->thread <= HT_THREAD_MAX &&
           (kind <= HT_REQUEST_MODULE || ht_request_is_note(request));
}

static inline ht_request ht_note_request(const ht_note *note, uint64_t time_ms)
{
    const uint64_t *values = note->values;
    return (ht_request){
        time_ms << 8 | note->kind, values[0], values[1], values[2], note->thread, note->stack};
}

static inline ht_note ht_request_note(const ht_request *request, uint64_t not_before)
{
    return (ht_note){
        .time_ms = ht_max(ht_request_time(request), not_before),
        .values = {request->size, request->address, request->extra},
        .thread = request->thread,
        .stack = request->stack,
        .kind = ht_request_kind(request),
    };
}

#endif
