/* Reads a stopped thread's stack from outside. */
#ifndef HT_ATTACH_STACK_H
#define HT_ATTACH_STACK_H

#include "tools/attach/call.h"

/* The stack that the kernel or glibc gave the thread, as far as it may grow. Empty if that is not known. */
ht_area ht_stack_of(const ht_remote *remote, const ht_held_thread *thread);

typedef struct {
    const char *hazard;   /* a frame under which no call may be made, in words; or NULL */
    unsigned libc_frames; /* how many of the innermost are the C library's */
} ht_stack_survey;

ht_stack_survey ht_stack_walk(ht_remote *remote, const ht_held_thread *thread, ht_area stack);

#endif
