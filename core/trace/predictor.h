/* What the encoder and the decoder both remember, so that a call can be told by how it differs from the
 * likeliest one. Every rule here is part of the format. */
#ifndef HT_TRACE_PREDICTOR_H
#define HT_TRACE_PREDICTOR_H

#include "core/base/macros.h"
#include "core/calls/stack.h"
#include "core/trace/note.h"

/* The first byte of a record. */
enum {
    /* Below 0x80, an allocating call: the op, two flags, and how its address is given. */
    HT_CODE_OP_SHIFT = 5,
    HT_CODE_HAS_STACK = 0x10,
    HT_CODE_HAS_SIZE = 0x08,
    HT_CODE_PLACE_MASK = 0x07,

    /* A block's name: by itself a free. Blocks are numbered as they are made. */
    HT_CODE_AGE = 0x80,         /* + how many blocks are younger, below 32 */
    HT_CODE_STEP = 0xA0,        /* + the step from the first trail, below 32 */
    HT_CODE_OTHER_STEP = 0xC0,  /* + the step from the second trail, below 16 */
    HT_CODE_MIDDLE_AGE = 0xD0,  /* + the high 3 of 11 bits; the low byte follows */
    HT_CODE_MIDDLE_STEP = 0xD8, /* likewise */
    HT_CODE_FAR_AGE = 0xE0,
    HT_CODE_FAR_STEP = 0xE1,
    HT_CODE_ADDRESS = 0xE2,
    HT_CODE_NULL = 0xE3,

    HT_CODE_TIME = 0xF0,
    HT_CODE_THREAD = 0xF1,
    HT_CODE_THREAD_NAME = 0xF2,
    HT_CODE_FRAME = 0xF3,
    HT_CODE_NEXT_FRAME = 0xF4, /* called by the frame before it, in the same module */
    HT_CODE_FORGET = 0xF5,
    HT_CODE_RENUMBER = 0xF6,
    HT_CODE_NOTE = 0xF7, /* since version 2 */
};

enum { HT_NEAR_AGES = 32, HT_NEAR_STEPS = 32, HT_NEAR_OTHER_STEPS = 16, HT_MIDDLE_RANGE = 2048 };

typedef enum {
    HT_PLACE_LAST_FREED = 0, /* in its size class */
    HT_PLACE_FREED = 1,      /* a byte says how many were freed since */
    HT_PLACE_FRONTIER = 2,   /* where the last fresh block ends */
    HT_PLACE_OLD_FRONTIER = 3,
    HT_PLACE_STRIDE = 4, /* as far from its class's last fresh block as that was from the one before */
    HT_PLACE_NEAR = 5,   /* a number says how far from the frontier, in units of 16 bytes */
    HT_PLACE_SAME = 6,   /* realloc's old address; for other calls, NULL */
    HT_PLACE_LITERAL = 7,
} ht_place;

enum { HT_SITE_BITS = 12, HT_SIZE_CLASSES = 67, HT_FREED_KEPT = 256 };

/* What a stack asked for last time, and which stack came next. Stacks may share an entry. */
typedef struct {
    uint64_t size;
    uint32_t next_stack;
} ht_site_memory;

typedef struct {
    uint64_t last_fresh;
    uint64_t stride;
    uint8_t top; /* of its ring of freed addresses */
} ht_class_memory;

/* Starts as zeroes. */
typedef struct {
    uint64_t time_ms;
    uint32_t thread;
    uint32_t stack;
    uint32_t serial;    /* of the youngest block */
    uint32_t trails[2]; /* serials near which old blocks were lately freed */
    uint64_t frontiers[2];
    uint64_t frame_address;
    uint32_t frame_module;
    uint32_t frame_count;
    ht_class_memory classes[HT_SIZE_CLASSES];
    ht_site_memory sites[1 << HT_SITE_BITS];
    uint64_t freed[HT_SIZE_CLASSES][HT_FREED_KEPT];
    uint64_t note_values[HT_NOTE_LIMIT][HT_NOTE_VALUES]; /* those of each kind's last note */
} ht_predictor;

/* The room that glibc gives a request. Under another allocator the guesses are merely worse. */
HT_INLINE uint64_t ht_predictor_room(uint64_t size)
{
    return ht_max((size + 23) & ~UINT64_C(15), 32);
}

HT_INLINE unsigned ht_predictor_class(uint64_t size)
{
    return (unsigned)ht_min(ht_predictor_room(size) / 16, HT_SIZE_CLASSES - 1);
}

HT_INLINE ht_site_memory *ht_predictor_site(ht_predictor *predictor, uint32_t stack)
{
    return &predictor->sites[stack & ((1U << HT_SITE_BITS) - 1)];
}

/* Returns the new frame's id. The last frame defined is most likely the next call's stack. */
static inline uint32_t ht_predictor_note_frame(ht_predictor *predictor)
{
    uint32_t id = HT_FIRST_FRAME + predictor->frame_count++;
    ht_predictor_site(predictor, predictor->stack)->next_stack = id;
    return id;
}

HT_INLINE uint64_t *ht_predictor_freed(ht_predictor *predictor, unsigned class, unsigned depth)
{
    return &predictor->freed[class][(uint8_t)(predictor->classes[class].top - depth)];
}

HT_INLINE void ht_predictor_push_freed(ht_predictor *predictor, unsigned class, uint64_t address)
{
    predictor->freed[class][++predictor->classes[class].top] = address;
}

HT_INLINE uint64_t ht_predictor_take_freed(ht_predictor *predictor, unsigned class, unsigned depth)
{
    uint64_t address = *ht_predictor_freed(predictor, class, depth);
    for (; depth > 0; depth--)
        *ht_predictor_freed(predictor, class, depth) = *ht_predictor_freed(predictor, class, depth - 1);
    predictor->classes[class].top--;
    return address;
}

/* Notes a block that is neither a freed one nor realloc's own. */
HT_INLINE void ht_predictor_note_fresh(ht_predictor *predictor, ht_place place, uint64_t address,
                                       uint64_t size)
{
    ht_class_memory *class = &predictor->classes[ht_predictor_class(size)];
    class->stride = address - class->last_fresh;
    class->last_fresh = address;
    if (place != HT_PLACE_FRONTIER)
        predictor->frontiers[1] = predictor->frontiers[0];
    predictor->frontiers[0] = address + ht_predictor_room(size);
}

/* Notes a block that was named by anything but a near age. A near step stays on the first trail. */
HT_INLINE void ht_predictor_note_trail(ht_predictor *predictor, uint32_t serial, bool same_trail)
{
    if (!same_trail)
        predictor->trails[1] = predictor->trails[0];
    predictor->trails[0] = serial;
}

#endif
