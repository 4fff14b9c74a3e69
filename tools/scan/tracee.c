#include "tools/scan/tracee.h"

#include <errno.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/scan/target.h"
#include "tools/support/clock.h"

enum { NAP_US = 20, NAPS_BEFORE_DOUBT = 64 };

long ht_ptrace(int what, pid_t thread, uintptr_t address, uintptr_t data)
{
    return syscall(SYS_ptrace, what, thread, address, data);
}

bool ht_tracee_has_ended(pid_t thread)
{
    return ht_task_status(thread, "VmSize") == 0;
}

bool ht_tracee_explain_refusal(pid_t thread, int cause, ht_error *error)
{
    uint64_t tracer = ht_task_status(thread, "TracerPid");
    if (tracer)
        return ht_fail(error, "ptrace is refused, since process %d traces it already; detach that first",
                       (int)tracer);
    FILE *yama = fopen("/proc/sys/kernel/yama/ptrace_scope", "re");
    int scope = yama ? fgetc(yama) : '0';
    if (yama)
        fclose(yama);
    if (scope == '3')
        return ht_fail(error,
                       "ptrace is refused to all, since kernel.yama.ptrace_scope is 3; boot with less");
    if (scope != '0' && geteuid() != 0)
        return ht_fail(error,
                       "ptrace is refused, since kernel.yama.ptrace_scope is %c; use sudo, or set it to 0",
                       scope);
    return ht_fail(error,
                   "ptrace is refused (%s), as it is for another user's process or one that is not dumpable; "
                   "do it as root, and in a container add the capability SYS_PTRACE",
                   strerror(cause));
}

/* Any stop makes calls such as epoll_wait fail with EINTR. With this code the kernel makes the call again,
 * unless a signal handler runs first. */
static void restart_interrupted_call(pid_t thread)
{
#ifdef __x86_64__
    struct user_regs_struct registers;
    if (ht_ptrace(PTRACE_GETREGS, thread, 0, (uintptr_t)&registers) == 0 &&
        (long long)registers.orig_rax >= 0 && registers.orig_rax != SYS_close &&
        (long long)registers.rax == -EINTR) {
        registers.rax = (unsigned long long)-HT_ERESTARTNOHAND;
        ht_ptrace(PTRACE_SETREGS, thread, 0, (uintptr_t)&registers);
    }
#else
    (void)thread;
#endif
}

/* A signal that comes first is delivered at once: one that we held would be lost if we died. */
ht_tracee_state ht_tracee_await_stop(pid_t thread, uint64_t deadline_ms)
{
    for (unsigned naps = 1;; naps++) {
        int status = 0;
        pid_t changed = waitpid(thread, &status, __WALL | WNOHANG);
        if (changed == 0 && ht_now_ms(CLOCK_MONOTONIC) > deadline_ms)
            return HT_TRACEE_LATE;
        if (changed == 0 ? naps % NAPS_BEFORE_DOUBT == 0 && ht_tracee_has_ended(thread)
                         : changed < 0 || !WIFSTOPPED(status))
            return HT_TRACEE_GONE;
        if (changed == 0) {
            usleep(NAP_US);
        } else if (status >> 16 != PTRACE_EVENT_STOP) {
            ht_ptrace(PTRACE_INTERRUPT, thread, 0, 0);
            ht_ptrace(PTRACE_CONT, thread, 0,
                      WSTOPSIG(status) == HT_SYSCALL_STOP ? 0 : (uintptr_t)WSTOPSIG(status));
        } else if (WSTOPSIG(status) != SIGTRAP) {
            return HT_TRACEE_SUSPENDED;
        } else {
            restart_interrupted_call(thread);
            return HT_TRACEE_STOPPED;
        }
    }
}
