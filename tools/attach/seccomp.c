#include "tools/attach/seccomp.h"

#include <errno.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tools/scan/target.h"
#include "tools/scan/tracee.h"

#define WAY_OUT "start it under heaptrace run"

/* Those of dlopen, malloc and the library, and the one by which a stopped wait goes on. */
#define CALL(name)                                                                                           \
    {                                                                                                        \
#name, SYS_##name                                                                                    \
    }
static const struct {
    const char *name;
    uint32_t number;
} needed[] = {
    CALL(openat),
    CALL(read),
    CALL(pread64),
    CALL(fstat),
    CALL(newfstatat),
    CALL(close),
    CALL(mmap),
    CALL(mprotect),
    CALL(munmap),
    CALL(mremap),
    CALL(madvise),
    CALL(brk),
    CALL(futex),
    CALL(rt_sigprocmask),
    CALL(memfd_create),
    CALL(sendto),
    CALL(recvmsg),
    CALL(socketpair),
    CALL(shutdown),
    CALL(getpid),
    CALL(getppid),
    CALL(gettid),
    CALL(prctl),
    CALL(sigaltstack),
    CALL(getrandom),
    CALL(clock_gettime),
    CALL(sched_getaffinity),
    CALL(restart_syscall),
};

/* What the accumulator may hold on reaching an instruction. */
typedef struct {
    enum { UNREACHED, KNOWN, UNKNOWN } state;
    uint32_t value;
} accumulator;

static void reach(accumulator *at, accumulator with)
{
    if (at->state == UNREACHED)
        *at = with;
    else if (with.state == UNKNOWN || at->value != with.value)
        at->state = UNKNOWN;
}

static bool holds(uint16_t code, uint32_t value, uint32_t operand)
{
    return BPF_OP(code) == BPF_JEQ   ? value == operand
           : BPF_OP(code) == BPF_JGT ? value > operand
           : BPF_OP(code) == BPF_JGE ? value >= operand
                                     : (value & operand) != 0;
}

static accumulator after(struct sock_filter step, accumulator before, uint32_t call)
{
    bool loads_word = step.code == (BPF_LD | BPF_W | BPF_ABS);
    if (loads_word && step.k == offsetof(struct seccomp_data, nr))
        return (accumulator){KNOWN, call};
    if (loads_word && step.k == offsetof(struct seccomp_data, arch))
        return (accumulator){KNOWN, AUDIT_ARCH_X86_64};
    if (step.code == (BPF_ALU | BPF_AND | BPF_K))
        return (accumulator){before.state, before.value & step.k};
    return (accumulator){UNKNOWN, 0};
}

/* An error is harmless: the call fails, and so does the attach. */
static bool is_harmless(struct sock_filter result)
{
    uint32_t action = result.k & SECCOMP_RET_ACTION_FULL;
    return BPF_RVAL(result.code) == BPF_K &&
           (action == SECCOMP_RET_ALLOW || action == SECCOMP_RET_LOG || action == SECCOMP_RET_ERRNO);
}

/* Follows every way through the filter that some arguments could take. All jumps lead forward. */
static bool may_be_fatal(const struct sock_filter *program, size_t count, uint32_t call)
{
    accumulator *states = ht_alloc(count + UINT8_MAX + 1, sizeof *states);
    states[0].state = KNOWN;
    bool fatal = false;
    for (size_t i = 0; i < count && !fatal; i++) {
        struct sock_filter step = program[i];
        accumulator now = states[i], *next = &states[i + 1];
        bool decided = now.state == KNOWN && BPF_SRC(step.code) == BPF_K;
        if (now.state == UNREACHED)
            continue;
        if (BPF_CLASS(step.code) == BPF_RET) {
            fatal = !is_harmless(step);
        } else if (BPF_CLASS(step.code) != BPF_JMP) {
            reach(next, after(step, now, call));
        } else if (BPF_OP(step.code) == BPF_JA) {
            reach(next + ht_min(step.k, count - i), now);
        } else {
            if (!decided || holds(step.code, now.value, step.k))
                reach(next + step.jt, now);
            if (!decided || !holds(step.code, now.value, step.k))
                reach(next + step.jf, now);
        }
    }
    free(states);
    return fatal;
}

static uint64_t count_filters(pid_t thread)
{
    return ht_max(ht_task_status(thread, "Seccomp_filters"), ht_task_status(thread, "Seccomp") != 0);
}

bool ht_seccomp_check_threads(const pid_t threads[], size_t count, ht_error *error)
{
    uint64_t filters = count ? count_filters(threads[0]) : 0;
    for (size_t i = 0; i < count; i++) {
        if (ht_task_status(threads[i], "Seccomp") == SECCOMP_MODE_STRICT)
            return ht_fail(error, "it is in seccomp's strict mode, which would kill it; " WAY_OUT);
        if (count_filters(threads[i]) != filters && !ht_tracee_has_ended(threads[i]))
            return ht_fail(error, "some of its threads have seccomp filters of their own; " WAY_OUT);
    }
    return true;
}

static bool check_filter(const struct sock_filter *program, size_t count, ht_error *error)
{
    for (size_t i = 0; i < HT_COUNT(needed); i++)
        if (may_be_fatal(program, count, needed[i].number))
            return ht_fail(error, "its seccomp filter could kill it for calling %s; allow that, or " WAY_OUT,
                           needed[i].name);
    return true;
}

bool ht_seccomp_check_filters(pid_t thread, ht_error *error)
{
    static struct sock_filter program[BPF_MAXINSNS];
    for (uint64_t i = 0, filters = count_filters(thread); i < filters; i++) {
        long count = ht_ptrace(PTRACE_SECCOMP_GET_FILTER, thread, i, (uintptr_t)program);
        /* With no more filters than we have, it is taken to be in our container, where all that works. */
        if (count < 0)
            return filters <= count_filters(getpid()) ||
                   ht_fail(error,
                           "it has a seccomp filter that only root outside any sandbox may read; attach "
                           "from there, or " WAY_OUT);
        if (!check_filter(program, (size_t)count, error))
            return false;
    }
    return true;
}
