/* One thread of another process, under ptrace. One thread of ours makes all these calls; when it ends,
 * however that happens, the kernel resumes whatever it still holds. */
#ifndef HT_SCAN_TRACEE_H
#define HT_SCAN_TRACEE_H

#include <signal.h>
#include <sys/ptrace.h>
#include <sys/types.h>

#include "core/base/error.h"

/* What a system call that was interrupted holds as its result, negated, while its thread is stopped. */
enum { HT_ERESTARTSYS = 512, HT_ERESTARTNOHAND = 514, HT_ERESTART_RESTARTBLOCK = 516 };

/* What WSTOPSIG gives at a system call, under PTRACE_O_TRACESYSGOOD. */
enum { HT_SYSCALL_STOP = SIGTRAP | 0x80 };

long ht_ptrace(int what, pid_t thread, uintptr_t address, uintptr_t data);

/* A main thread that has ended stays listed, without its memory. */
bool ht_tracee_has_ended(pid_t thread);

/* Says why PTRACE_SEIZE failed with this errno, and the way out. Returns false. */
bool ht_tracee_explain_refusal(pid_t thread, int cause, ht_error *error);

typedef enum {
    HT_TRACEE_STOPPED,
    HT_TRACEE_SUSPENDED, /* stopped, and by job control too */
    HT_TRACEE_GONE,
    HT_TRACEE_LATE,
} ht_tracee_state;

/* Waits for the stop that PTRACE_INTERRUPT asked for, until a time of CLOCK_MONOTONIC. A system call that the
 * stop broke off will be made again. */
ht_tracee_state ht_tracee_await_stop(pid_t thread, uint64_t deadline_ms);

#endif
