/* Notes: things that happen among the calls, in order with them, but take no event number. The recorder
 * passes every kind along alike, and a reader skips the kinds that it does not know. So a new kind needs a
 * writer and a user, and no new format version. */
#ifndef HT_TRACE_NOTE_H
#define HT_TRACE_NOTE_H

#include <stdbool.h>
#include <string.h>

#include "core/base/macros.h"

/* The values are part of the trace format; docs/trace-format.md says what each kind's values mean. */
typedef enum {
    HT_NOTE_FIRST = 16,
    HT_NOTE_NAME = 16,
    HT_NOTE_MARK = 17,
    HT_NOTE_THREAD_END = 18,
    HT_NOTE_UNSEEN_ALLOCATOR = 19,
    HT_NOTE_MALLOC_TRIM = 20,
    HT_NOTE_MALLOPT = 21,
    HT_NOTE_MAP = 22,
    HT_NOTE_UNMAP = 23,
    HT_NOTE_PROTECT = 24,
    HT_NOTE_POOL_ALLOC = 25,
    HT_NOTE_POOL_FREE = 26,
    HT_NOTE_POOL_RESET = 27,
    HT_NOTE_RELEASING = 28,
    HT_NOTE_LIMIT = 64,
} ht_note_kind;

enum { HT_NOTE_VALUES = 3 };

/* The third value of HT_NOTE_MAP and HT_NOTE_PROTECT is PROT_READ, PROT_WRITE and PROT_EXEC, with these. */
enum {
    HT_MAPPING_ACCESS = 7,
    HT_MAPPING_FOREIGN = 8, /* a file or shared memory, which matters only for what it replaces */
    HT_MAPPING_MOVED = 16,  /* by mremap: it is like what the thread's last HT_NOTE_RELEASING named */
    HT_MAPPING_SHARED = 32, /* beside HT_MAPPING_FOREIGN: MAP_SHARED, and anonymous or writable */
};

/* The third value of HT_NOTE_POOL_FREE, if the thread's next HT_NOTE_POOL_ALLOC makes it a realloc. */
enum { HT_POOL_RESIZING = 1 };

typedef struct {
    uint64_t time_ms;
    uint64_t values[HT_NOTE_VALUES];
    uint32_t thread;
    uint32_t stack; /* or HT_NO_STACK */
    uint32_t kind;  /* from HT_NOTE_FIRST, below HT_NOTE_LIMIT */
} ht_note;

/* A note refers to a name by a hash, and name notes before it spell the name out piece by piece. Spelling
 * it again does no harm, so threads need not agree on who does it. */
enum { HT_NAME_PIECE_SIZE = 16, HT_NAME_PIECES_MAX = 16, HT_NAME_PIECE_BITS = 8 };

static inline uint64_t ht_name_key(const char *name)
{
    return ht_hash_string(name) >> HT_NAME_PIECE_BITS;
}

/* The note for one piece of a name. False once the name, which is cut after the last piece, has ended. */
static inline bool ht_name_piece(const char *name, unsigned piece, ht_note *note)
{
    size_t length = strnlen(name, HT_NAME_PIECE_SIZE * HT_NAME_PIECES_MAX);
    size_t start = (size_t)piece * HT_NAME_PIECE_SIZE;
    if (start >= length)
        return false;
    *note = (ht_note){.kind = HT_NOTE_NAME, .values = {ht_name_key(name) << HT_NAME_PIECE_BITS | piece}};
    memcpy(&note->values[1], name + start, ht_min(length - start, HT_NAME_PIECE_SIZE));
    return true;
}

#endif
