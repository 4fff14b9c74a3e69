#include "tools/attach/call.h"

#ifdef __x86_64__

#include <cpuid.h>
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/user.h>
#include <sys/wait.h>

#include "tools/scan/tracee.h"
#include "tools/support/clock.h"

enum { STOP_PATIENCE_MS = 3000, CALL_PATIENCE_MS = 10000, RED_ZONE = 128, XSAVE_ALIGNMENT = 64 };
enum { DIRECTION_FLAG = 1 << 10, SYSCALL_SIZE = 2 };

/*     | the thread's frames |
 *     | red zone            |
 *     | resume_frame        | <- rbp
 *     | the call's data     |
 *     | XSAVE area          | <- rbx, rsp
 */
typedef struct {
    uint64_t signal_mask;
    uint64_t r15, r14, r13, r12, rbp, rbx, r11, r10, r9, r8, rax, rcx, rdx, rsi, rdi;
    uint64_t flags, rip;
} resume_frame;

/* Calls r12 with r14 and r15, and leaves the result in r12. r13 is __errno_location. We take over after the
 * system call; if we are gone, the rest does. */
extern const char ht_stub[], ht_stub_after_syscall[], ht_stub_end[];
__asm__(".pushsection .rodata\n"
        "ht_stub:\n"
        "    or $-1, %eax\n or $-1, %edx\n xsave64 (%rbx)\n fninit\n"
        "    call *%r13\n mov %rax, %r13\n"
        "    mov %r14, %rdi\n mov %r15, %rsi\n"
        "    mov (%r13), %r14d\n"
        "    call *%r12\n mov %rax, %r12\n"
        "    mov %r14d, (%r13)\n"
        "    or $-1, %eax\n or $-1, %edx\n xrstor64 (%rbx)\n"
        "    mov %rbp, %rsp\n"
        /* rt_sigprocmask(SIG_SETMASK, &signal_mask, NULL, 8) */
        "    mov $14, %eax\n mov $2, %edi\n mov %rsp, %rsi\n xor %edx, %edx\n mov $8, %r10d\n syscall\n"
        "ht_stub_after_syscall:\n"
        "    pop %rax\n"
        "    pop %r15\n pop %r14\n pop %r13\n pop %r12\n pop %rbp\n pop %rbx\n pop %r11\n pop %r10\n"
        "    pop %r9\n pop %r8\n pop %rax\n pop %rcx\n pop %rdx\n pop %rsi\n pop %rdi\n"
        "    popfq\n ret $128\n"
        "ht_stub_end:\n"
        ".popsection");

static bool get_registers(pid_t thread, struct user_regs_struct *registers)
{
    return ht_ptrace(PTRACE_GETREGS, thread, 0, (uintptr_t)registers) == 0;
}

static bool set_registers(pid_t thread, const struct user_regs_struct *registers)
{
    return ht_ptrace(PTRACE_SETREGS, thread, 0, (uintptr_t)registers) == 0;
}

static bool will_restart(const struct user_regs_struct *registers)
{
    return (int64_t)registers->orig_rax >= 0 && -registers->rax >= HT_ERESTARTSYS &&
           -registers->rax <= HT_ERESTART_RESTARTBLOCK;
}

static ht_tracee_state stop(pid_t thread)
{
    ht_ptrace(PTRACE_INTERRUPT, thread, 0, 0);
    return ht_tracee_await_stop(thread, ht_now_ms(CLOCK_MONOTONIC) + STOP_PATIENCE_MS);
}

bool ht_thread_hold(ht_held_thread *thread, pid_t id, ht_error *error)
{
    *thread = (ht_held_thread){0};
    if (ht_ptrace(PTRACE_SEIZE, id, 0, PTRACE_O_TRACESYSGOOD) != 0) {
        int cause = errno;
        return cause == ESRCH || ht_tracee_has_ended(id) || ht_tracee_explain_refusal(id, cause, error);
    }
    ht_tracee_state state = stop(id);
    struct user_regs_struct now;
    if (state != HT_TRACEE_GONE && state != HT_TRACEE_LATE && get_registers(id, &now))
        *thread = (ht_held_thread){.id = id,
                                   .instruction = now.rip,
                                   .stack_pointer = now.rsp,
                                   .thread_pointer = now.fs_base,
                                   .bp = now.rbp,
                                   .bx = now.rbx,
                                   .system_call = (int64_t)now.orig_rax < 0 ? -1 : (int64_t)now.orig_rax,
                                   .arguments = {now.rdi, now.rsi, now.rdx, now.r10},
                                   .is_blocked = will_restart(&now),
                                   .is_suspended = state == HT_TRACEE_SUSPENDED};
    return state != HT_TRACEE_LATE || ht_fail(error, "its thread %d is held up in the kernel; try again", id);
}

void ht_thread_let_go(ht_held_thread *thread, bool plain_restart)
{
    struct user_regs_struct now;
    if (plain_restart && thread->is_blocked && get_registers(thread->id, &now) &&
        -now.rax == HT_ERESTART_RESTARTBLOCK) {
        now.rax = (uint64_t)-HT_ERESTARTNOHAND;
        set_registers(thread->id, &now);
    }
    if (thread->id)
        ht_ptrace(PTRACE_DETACH, thread->id, 0, 0);
    *thread = (ht_held_thread){0};
}

/* The stub goes in the unused end of a page of code that is never unloaded, and stays there. So the process
 * needs no new executable memory, which many are denied. Returns its address, or 0. */
static uint64_t place_stub(const ht_remote *remote)
{
    const ht_remote_object *hosts[] = {remote->loader, remote->libc, remote->objects.items};
    size_t size = (size_t)(ht_stub_end - ht_stub);
    for (size_t i = 0; i < HT_COUNT(hosts); i++) {
        uint64_t address = hosts[i]->code.end + hosts[i]->slack - size;
        if (hosts[i]->slack >= size && ht_remote_write(remote, address, ht_stub, size))
            return address;
    }
    return 0;
}

/* What the kernel would do for a system call that is to be made again. */
static resume_frame frame_of(struct user_regs_struct from, uint64_t signal_mask)
{
    if (will_restart(&from)) {
        from.rax = -from.rax == HT_ERESTART_RESTARTBLOCK ? SYS_restart_syscall : from.orig_rax;
        from.rip -= SYSCALL_SIZE;
    }
    return (resume_frame){signal_mask, from.r15, from.r14, from.r13, from.r12,    from.rbp,
                          from.rbx,    from.r11, from.r10, from.r9,  from.r8,     from.rax,
                          from.rcx,    from.rdx, from.rsi, from.rdi, from.eflags, from.rip};
}

/* 0 if the system does not use XSAVE. */
static size_t xsave_size(void)
{
    unsigned a, size, c, d;
    return __get_cpuid(1, &a, &size, &c, &d) && c & bit_OSXSAVE &&
                   __get_cpuid_count(0xd, 0, &a, &size, &c, &d)
               ? size
               : 0;
}

/* Writes below the thread's stack, and turns its registers into those that start the call. */
static bool prepare(const ht_remote *remote, ht_remote_call *call, uint64_t signal_mask,
                    struct user_regs_struct *registers)
{
    resume_frame frame = frame_of(*registers, signal_mask);
    size_t size = xsave_size();
    uint64_t frame_at = registers->rsp - RED_ZONE - sizeof frame;
    uint64_t data_at = ht_round_down(frame_at - call->data_size, XSAVE_ALIGNMENT);
    uint64_t xsave_at = ht_round_down(data_at - size, XSAVE_ALIGNMENT);
    if (call->data)
        call->arguments[0] = data_at;
    void *zeroes = ht_alloc(size + 1, 1);
    bool written = size && ht_remote_write(remote, frame_at, &frame, sizeof frame) &&
                   (!call->data || ht_remote_write(remote, data_at, call->data, call->data_size)) &&
                   ht_remote_write(remote, xsave_at, zeroes, size);
    free(zeroes);
    registers->orig_rax = (uint64_t)-1;
    registers->eflags &= ~(uint64_t)DIRECTION_FLAG;
    registers->rbp = frame_at;
    registers->rsp = registers->rbx = xsave_at;
    registers->r12 = call->function;
    registers->r13 = ht_remote_address(remote, remote->libc, "__errno_location");
    registers->r14 = call->arguments[0];
    registers->r15 = call->arguments[1];
    return written && registers->r12 && registers->r13 && (registers->rip = place_stub(remote));
}

/* Faults must be delivered. So must glibc's signal for setuid, whose sender holds a lock that dlopen needs.
 */
static uint64_t mask_during_call(uint64_t own)
{
    enum { SIGSETXID = 33 };
    static const int untouched[] = {SIGSEGV, SIGBUS, SIGSYS, SIGTRAP, SIGSETXID};
    uint64_t mask = UINT64_MAX;
    for (size_t i = 0; i < HT_COUNT(untouched); i++)
        mask &= ~(UINT64_C(1) << (untouched[i] - 1));
    return own | mask;
}

/* Runs the thread until it enters the system call that ends at `address`. */
static ht_tracee_state run_to(pid_t thread, uint64_t address, ht_remote_call *call)
{
    sigset_t news;
    sigemptyset(&news);
    sigaddset(&news, SIGCHLD);
    ht_ptrace(PTRACE_SYSCALL, thread, 0, 0);
    for (uint64_t deadline_ms = ht_now_ms(CLOCK_MONOTONIC) + CALL_PATIENCE_MS;
         ht_now_ms(CLOCK_MONOTONIC) < deadline_ms;) {
        int status = 0;
        pid_t changed = waitpid(thread, &status, __WALL | WNOHANG);
        if (changed == 0) {
            sigtimedwait(&news, NULL, &(struct timespec){.tv_nsec = 50000000});
            continue;
        }
        struct user_regs_struct now;
        if (changed < 0 || !WIFSTOPPED(status))
            return HT_TRACEE_GONE;
        bool at_syscall = WSTOPSIG(status) == HT_SYSCALL_STOP;
        if (at_syscall && get_registers(thread, &now) && now.rip == address) {
            call->result = now.r12;
            return HT_TRACEE_STOPPED;
        }
        if (at_syscall && call->meanwhile)
            call->meanwhile(call);
        ht_ptrace(PTRACE_SYSCALL, thread, 0, at_syscall || status >> 16 ? 0 : (uintptr_t)WSTOPSIG(status));
    }
    return HT_TRACEE_LATE;
}

/* The thread is stopped once more before it looks at its signals, just as it was when we took it. With its
 * old registers, the kernel then restarts its system call, or breaks that off for a signal that came
 * meanwhile. */
static bool restore(pid_t thread, uint64_t address, const struct user_regs_struct *own, uint64_t signal_mask)
{
    struct user_regs_struct now;
    ht_ptrace(PTRACE_INTERRUPT, thread, 0, 0);
    ht_ptrace(PTRACE_CONT, thread, 0, 0);
    return ht_tracee_await_stop(thread, ht_now_ms(CLOCK_MONOTONIC) + CALL_PATIENCE_MS) < HT_TRACEE_GONE &&
           get_registers(thread, &now) && now.rip == address &&
           ht_ptrace(PTRACE_SETSIGMASK, thread, sizeof signal_mask, (uintptr_t)&signal_mask) == 0 &&
           set_registers(thread, own);
}

bool ht_thread_call(const ht_remote *remote, ht_held_thread *thread, ht_remote_call *call, ht_error *error)
{
    pid_t id = thread->id;
    uint64_t own_mask = 0;
    struct user_regs_struct own = {0};
    bool read = get_registers(id, &own) &&
                ht_ptrace(PTRACE_GETSIGMASK, id, sizeof own_mask, (uintptr_t)&own_mask) == 0;
    struct user_regs_struct calling = own;
    if (!read || !prepare(remote, call, own_mask, &calling) || !set_registers(id, &calling)) {
        ht_thread_let_go(thread, false);
        return ht_fail(error, "a call cannot be set up in its memory; start it under heaptrace run");
    }
    uint64_t mask = mask_during_call(own_mask),
             end = calling.rip + (uint64_t)(ht_stub_after_syscall - ht_stub);
    ht_ptrace(PTRACE_SETSIGMASK, id, sizeof mask, (uintptr_t)&mask);
    ht_tracee_state state = run_to(id, end, call);
    if (state == HT_TRACEE_STOPPED && restore(id, end, &own, own_mask) &&
        (!call->data || ht_remote_read(remote, call->arguments[0], call->data, call->data_size)))
        return true;
    if (state == HT_TRACEE_LATE)
        stop(id);
    ht_thread_let_go(thread, false);
    return state == HT_TRACEE_LATE
               ? ht_fail(error,
                         "its thread %d waits for a lock amid our call, and will go on by itself when it "
                         "gets that; try again then",
                         id)
               : ht_fail(error, "it ended, or executed another program, meanwhile");
}

#else

bool ht_thread_hold(ht_held_thread *thread, pid_t id, ht_error *error)
{
    (void)thread, (void)id;
    return ht_fail(error, "attaching works only on x86-64; start it under heaptrace run");
}

void ht_thread_let_go(ht_held_thread *thread, bool plain_restart)
{
    (void)thread, (void)plain_restart;
}

bool ht_thread_call(const ht_remote *remote, ht_held_thread *thread, ht_remote_call *call, ht_error *error)
{
    (void)remote, (void)call;
    return ht_thread_hold(thread, 0, error);
}

#endif
