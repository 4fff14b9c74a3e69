/* Whether a thread can be made to call dlopen, and so malloc, where it stands. */
#ifndef HT_ATTACH_SAFE_POINT_H
#define HT_ATTACH_SAFE_POINT_H

#include "tools/attach/call.h"

/* The best come first. */
typedef enum {
    HT_WAITS,            /* in a system call that goes on unnoticed after a stop */
    HT_WAITS_AND_RESETS, /* in one whose timeout begins anew, as epoll_wait's does */
    HT_RUNS,
    HT_UNSUITED, /* a stop might disturb it, or cannot find it at a safe point */
    HT_SUSPENDED,
} ht_thread_outlook;

/* Judges a thread without stopping it. */
ht_thread_outlook ht_thread_outlook_of(pid_t thread);

/* 0 if the thread is running. */
uint64_t ht_waiting_stack_pointer(pid_t thread);

/* NULL if it is at a safe point. Otherwise what is in the way, such as "inside the allocator". */
const char *ht_safe_point_hazard(ht_remote *remote, const ht_held_thread *thread);

#endif
