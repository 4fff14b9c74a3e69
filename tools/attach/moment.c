#include "tools/attach/moment.h"

#include <linux/futex.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>

#include "core/launch/attach.h"
#include "tools/attach/stack.h"
#include "tools/scan/tracee.h"

#ifndef SYS_epoll_pwait2
#define SYS_epoll_pwait2 441
#endif

enum { LOADER_STATE_MAX = 16 << 10, GET_RSEQ_CONFIGURATION = 0x420f };

/* glibc's malloc and loader wait in none of these. A write or a receive that has done part of its work would
 * come back short. */
static ht_thread_outlook outlook_of_call(int64_t number, const uint64_t arguments[4])
{
    switch (number) {
#ifdef __x86_64__
    case SYS_poll:
    case SYS_select:
    case SYS_pause:
#endif
    case SYS_read:
    case SYS_readv:
    case SYS_accept:
    case SYS_accept4:
    case SYS_ppoll:
    case SYS_pselect6:
    case SYS_nanosleep:
    case SYS_clock_nanosleep:
    case SYS_rt_sigsuspend:
    case SYS_wait4:
    case SYS_waitid:
    case SYS_futex:
    case SYS_flock:
    case SYS_fcntl:
    case SYS_msgrcv:
    case SYS_mq_timedreceive:
    case SYS_restart_syscall:
        return HT_WAITS;
    case SYS_recvfrom:
    case SYS_recvmsg:
        return arguments[number == SYS_recvmsg ? 2 : 3] & MSG_WAITALL ? HT_UNSUITED : HT_WAITS;
#ifdef __x86_64__
    case SYS_epoll_wait:
#endif
    case SYS_epoll_pwait:
    case SYS_epoll_pwait2:
    case SYS_rt_sigtimedwait:
    case SYS_semop:
    case SYS_semtimedop:
    case SYS_io_getevents:
    case SYS_io_uring_enter:
        return HT_WAITS_AND_RESETS;
    default:
        return HT_UNSUITED;
    }
}

static void read_line(pid_t thread, const char *name, char line[], int room)
{
    FILE *file = ht_task_open(thread, name);
    if (!file || !fgets(line, room, file))
        line[0] = '\0';
    if (file)
        fclose(file);
}

ht_thread_outlook ht_thread_outlook_of(pid_t thread)
{
    char line[256], name[48];
    snprintf(name, sizeof name, "task/%d/stat", thread);
    read_line(thread, name, line, sizeof line);
    const char *name_end = strrchr(line, ')');
    char state = (char)(name_end && name_end[1] ? name_end[2] : 'X');
    if (state != 'S')
        return state == 'R' ? HT_RUNS : state == 'T' ? HT_SUSPENDED : HT_UNSUITED;
    read_line(thread, "syscall", line, sizeof line);
    char *at;
    int64_t number = strtoll(line, &at, 10);
    if (at == line) /* it runs by now, or the kernel does not tell */
        return HT_RUNS;
    uint64_t arguments[4];
    for (size_t i = 0; i < HT_COUNT(arguments); i++)
        arguments[i] = strtoull(at, &at, 16);
    return outlook_of_call(number, arguments);
}

/* The line ends with the stack pointer and the instruction's address. */
uint64_t ht_waiting_stack_pointer(pid_t thread)
{
    char line[256];
    read_line(thread, "syscall", line, sizeof line);
    const char *last = strrchr(line, ' '), *before = last ? memrchr(line, ' ', (size_t)(last - line)) : NULL;
    return before ? strtoull(before, NULL, 16) : 0;
}

/* The C library's own locks wait by plain FUTEX_WAIT, two frames deep; its condition variables and semaphores
 * by bitset. A system call that the program has asked for directly leaves nothing half done. */
static bool is_harmless_call(const ht_held_thread *thread, unsigned libc_frames)
{
    if (thread->system_call == SYS_futex)
        return thread->is_blocked &&
               (libc_frames == 1 || ((int)thread->arguments[1] & FUTEX_CMD_MASK) == FUTEX_WAIT_BITSET);
    return thread->system_call >= 0 &&
           (libc_frames == 1 ||
            (thread->is_blocked && outlook_of_call(thread->system_call, thread->arguments) != HT_UNSUITED));
}

/* By any thread: one that runs a library's constructor may be waiting for a lock that ours holds. */
static bool is_loader_locked(const ht_remote *remote)
{
    uint64_t state[LOADER_STATE_MAX / sizeof(uint64_t)];
    size_t size = ht_min(remote->loader_state.end - remote->loader_state.start, sizeof state);
    bool locked = !ht_remote_read(remote, remote->loader_state.start, state, size);
    pthread_mutex_t mutex;
    for (size_t at = 0; !locked && at + sizeof mutex <= size; at += sizeof *state) {
        memcpy(&mutex, (const char *)state + at, sizeof mutex);
        locked = ht_is_held_recursive_mutex(&mutex);
    }
    return locked;
}

/* The kernel would abort such a sequence on resuming the thread, but not once we have taken it elsewhere. */
static bool may_be_in_restartable_sequence(const ht_remote *remote, const ht_held_thread *thread)
{
    enum { CURRENT_SEQUENCE = 8 };
    struct {
        uint64_t area;
        uint32_t others[4];
    } rseq = {0};
    return thread->system_call < 0 &&
           ht_ptrace(GET_RSEQ_CONFIGURATION, thread->id, sizeof rseq, (uintptr_t)&rseq) > 0 && rseq.area &&
           ht_target_word(&remote->target, rseq.area + CURRENT_SEQUENCE);
}

const char *ht_moment_hazard(ht_remote *remote, const ht_held_thread *thread)
{
    ht_area stack = ht_stack_of(remote, thread);
    if (!ht_area_holds(stack, thread->stack_pointer))
        return "on a stack of the program's own making";
    if (thread->stack_pointer - stack.start < HT_CALL_STACK_SIZE)
        return "short of stack";
    ht_stack_survey frames = ht_stack_walk(remote, thread, stack);
    if (frames.hazard)
        return frames.hazard;
    if (frames.libc_frames && !is_harmless_call(thread, frames.libc_frames))
        return "inside the C library";
    if (may_be_in_restartable_sequence(remote, thread))
        return "inside a restartable sequence";
    return is_loader_locked(remote) ? "in a process that is loading a library" : NULL;
}
