/* Call stacks, stored as a tree of frames, and the modules that their addresses lie in. */
#ifndef HT_CALLS_STACK_H
#define HT_CALLS_STACK_H

#include <stdint.h>

/* A stack is named by the id of its innermost frame. Following `caller` ends at one of the first three
 * values, which says why the stack ends there. They are part of the trace format. */
enum {
    HT_NO_STACK = 0,      /* as a call's stack: none was recorded */
    HT_STACK_ENTRY = 0,   /* reached the thread's entry */
    HT_STACK_LIMITED = 1, /* reached the depth limit */
    HT_STACK_CUT = 2,     /* the unwinder had no rule for the next frame */
    HT_FIRST_FRAME = 3,   /* frames take ids from here, in the order of their definition */
};

enum { HT_STACK_DEPTH_DEFAULT = 128, HT_STACK_DEPTH_MAX = 1024, HT_BUILD_ID_MAX = 64 };

/* Modules take ids from 1, in the order of their definition. */
enum { HT_NO_MODULE = 0 };

typedef struct {
    /* A return address in the process: the call lies at address - 1. A frame that a signal interrupted
     * has its program counter plus 1, so that the same holds. */
    uint64_t address;
    uint32_t caller; /* always below this frame's own id */
    uint32_t module; /* the one loaded there at the time, or HT_NO_MODULE */
} ht_frame;

typedef struct {
    const char *path;
    uint64_t bias;  /* address in the process, less address in the file */
    uint64_t start; /* its extent in the process */
    uint64_t end;
    uint8_t build_id[HT_BUILD_ID_MAX];
    uint32_t build_id_size;
} ht_module;

#endif
