/* What a program asked of its allocator, and what that did to its blocks. */
#ifndef HT_CALLS_CALL_H
#define HT_CALLS_CALL_H

#include <stdbool.h>
#include <stdint.h>

/* The values are part of the trace format. */
typedef enum {
    HT_MALLOC = 0,
    HT_CALLOC = 1,
    HT_REALLOC = 2,
    HT_MEMALIGN = 3,
    HT_FREE = 4,
    HT_OP_COUNT
} ht_op;

/* "malloc", "calloc", "realloc", "memalign" or "free". */
const char *ht_op_name(ht_op op);

enum { HT_THREAD_MAX = INT32_MAX };

/* One call, as any input gives it. free(NULL) is no call. */
typedef struct {
    uint64_t time_ms;     /* since the trace began; never decreases; 0 if the input has no clock */
    uint64_t size;        /* the requested total; 0 for free */
    uint64_t alignment;   /* memalign only, as requested: not always a power of two; else 0 */
    uint64_t address;     /* the block returned or freed; 0 for a failure or a realloc that freed */
    uint64_t old_address; /* realloc only; else 0 */
    uint32_t thread;      /* at most HT_THREAD_MAX; a table's IDs need not be dense */
    uint32_t stack;       /* the id of the innermost frame, or HT_NO_STACK */
    ht_op op;
} ht_call;

/* A live block. */
typedef struct {
    uint64_t address;
    uint64_t size;   /* as requested */
    uint32_t thread; /* the owner: who allocated it or last resized it */
    uint32_t stack;  /* of that call */
} ht_block;

typedef enum {
    HT_ALLOCATED,    /* made `block`: also a realloc of NULL or of an unknown address */
    HT_RESIZED,      /* `block` was `before`, and now has the call's address, size, thread and stack */
    HT_FREED,        /* `block` was `before`, and is gone: also a realloc to 0 */
    HT_FAILED,       /* the real allocator refused; nothing changed */
    HT_UNKNOWN_FREE, /* freed an address that was not live; nothing changed */
} ht_effect;

/* A call with its meaning worked out. Analyses and heaps consume nothing else. */
typedef struct {
    ht_call call;
    uint64_t number; /* from 1 */
    ht_effect effect;
    /* A small id, for indexing arrays. It survives resizing and is reused after the free. Ids stay
     * below the most blocks that were live at once. HT_NO_ID where nothing changed. */
    uint32_t block;
    ht_block before;
    /* Not a call: the next event returns this live block's address, so its free was missed. The effect
     * is HT_FREED, and `number` is that of the next event. */
    bool implied;
} ht_event;

#endif
