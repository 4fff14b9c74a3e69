/* Has a stopped thread call a function, and puts it back as it was.
 *
 * All that the thread needs to resume lies on its own stack before it starts, and a few instructions in the
 * process restore it from there. So it comes to no harm if we are killed at any point. */
#ifndef HT_ATTACH_CALL_H
#define HT_ATTACH_CALL_H

#include "tools/attach/remote.h"

/* A call may need this much of the thread's stack. */
enum { HT_CALL_STACK_SIZE = 64 << 10 };

/* A thread that we have stopped, with what a call must preserve. */
typedef struct {
    pid_t id; /* 0 if none is held */
    uint64_t instruction, stack_pointer, thread_pointer, bp, bx;
    int64_t system_call; /* the one that it is in or just coming from, or -1 */
    uint64_t arguments[4];
    bool is_blocked; /* that call was waiting, and will be made again */
    bool is_suspended;
} ht_held_thread;

/* Stops the thread. Leaves `id` 0 if it has ended. Fails if ptrace is refused, or the thread does not stop.
 */
bool ht_thread_hold(ht_held_thread *thread, pid_t id, ht_error *error);

/* Lets it go on. With `plain_restart`, a wait begins anew instead of going on by restart_syscall, which a
 * sandbox may forbid. */
void ht_thread_let_go(ht_held_thread *thread, bool plain_restart);

typedef struct ht_remote_call {
    uint64_t function;
    uint64_t arguments[2];
    /* If there is data, it is copied to the thread's stack, as the first argument, and back afterwards. */
    void *data;
    size_t data_size;
    /* Optional. Called before and after each system call of the thread's, which waits meanwhile. */
    void (*meanwhile)(const struct ht_remote_call *call);
    void *context;
    uint64_t result;
} ht_remote_call;

/* The caller has blocked SIGCHLD. On failure the thread is no longer held. */
bool ht_thread_call(const ht_remote *remote, ht_held_thread *thread, ht_remote_call *call, ht_error *error);

#endif
