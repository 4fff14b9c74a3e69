#include "tools/scan/threads.h"

#include <dirent.h>
#include <elf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/support/clock.h"

enum { PATIENCE_MS = 3000, NAP_US = 20, NAPS_BEFORE_DOUBT = 64, ROUNDS_BEFORE_ALL_RUN = 32 };

typedef struct {
    ht_target *target;
    ht_target_threads *threads;
    ht_map seen; /* the IDs of threads */
    uint64_t deadline_ms;
    ht_error *error;
} stopper;

static long request(int what, pid_t thread, uintptr_t address, uintptr_t data)
{
    return syscall(SYS_ptrace, what, thread, address, data);
}

#ifdef __x86_64__
/* Any stop makes calls such as epoll_wait fail with EINTR. With this code the kernel makes the call again,
 * unless a signal handler runs first. */
static void restart_interrupted_call(pid_t thread, struct user_regs_struct *registers)
{
    enum { ERESTARTNOHAND = 514 };
    long long call = (long long)registers->orig_rax;
    if (call >= 0 && call != SYS_close && (long long)registers->rax == -EINTR) {
        registers->rax = (unsigned long long)-ERESTARTNOHAND;
        request(PTRACE_SETREGS, thread, 0, (uintptr_t)registers);
    }
}

static void read_registers(ht_target_thread *thread, bool stopped_by_us)
{
    struct {
        struct user_regs_struct general;
        uint64_t vector[512]; /* as far as AVX-512 */
    } all = {0};
    request(PTRACE_GETREGS, thread->id, 0, (uintptr_t)&all.general);
    if (stopped_by_us)
        restart_interrupted_call(thread->id, &all.general);
    struct iovec vector = {all.vector, sizeof all.vector};
    if (request(PTRACE_GETREGSET, thread->id, NT_X86_XSTATE, (uintptr_t)&vector) != 0)
        request(PTRACE_GETFPREGS, thread->id, 0, (uintptr_t)all.vector);
    thread->stack_pointer = all.general.rsp;
    thread->thread_pointer = all.general.fs_base;
    *HT_AT(thread->registers, sizeof all / sizeof(uint64_t) - 1) = 0;
    memcpy(thread->registers.items, &all, sizeof all);
}
#else
/* ht_scan_trace refuses other processors. */
static void read_registers(ht_target_thread *thread, bool stopped_by_us)
{
    (void)thread, (void)stopped_by_us;
}
#endif

/* A main thread that has ended stays listed, without its memory. */
static bool has_ended(pid_t thread)
{
    return ht_task_status(thread, "VmSize") == 0;
}

static bool explain_refusal(pid_t thread, int cause, ht_error *error)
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
                   "scan as root, and in a container add the capability SYS_PTRACE",
                   strerror(cause));
}

static bool seize(stopper *self, pid_t id)
{
    if (request(PTRACE_SEIZE, id, 0, 0) == 0) {
        HT_PUSH(*self->threads)->id = id;
        return true;
    }
    int cause = errno;
    return cause == ESRCH || has_ended(id) || explain_refusal(id, cause, self->error);
}

static bool seize_new_threads(stopper *self)
{
    char *path = ht_format("/proc/%d/task", self->target->pid);
    DIR *tasks = opendir(path);
    free(path);
    if (!tasks)
        return ht_fail(self->error, "it has ended, or lies in another pid namespace; scan it from there");
    bool allowed = true;
    for (const struct dirent *entry; allowed && (entry = readdir(tasks));) {
        uint64_t id = strtoull(entry->d_name, NULL, 10);
        if (id && ht_map_find(&self->seen, id) == HT_NO_ID) {
            ht_map_at(&self->seen, id);
            allowed = seize(self, (pid_t)id);
        }
    }
    closedir(tasks);
    return allowed;
}

static bool is_late(const stopper *self)
{
    return ht_now_ms(CLOCK_MONOTONIC) > self->deadline_ms;
}

/* A signal that comes first is delivered at once: one that we held would be lost if we died. */
static bool await_stop(stopper *self, ht_target_thread *thread)
{
    for (unsigned naps = 1; !thread->stopped && !thread->gone; naps++) {
        int status = 0;
        pid_t changed = waitpid(thread->id, &status, __WALL | WNOHANG);
        if (changed == 0 && is_late(self))
            return ht_fail(self->error, "its thread %d is held up in the kernel; try again", thread->id);
        if (changed == 0) {
            thread->gone = naps % NAPS_BEFORE_DOUBT == 0 && has_ended(thread->id);
            usleep(NAP_US);
        } else if (changed < 0 || !WIFSTOPPED(status)) {
            thread->gone = true;
        } else if (status >> 16 == PTRACE_EVENT_STOP) {
            thread->stopped = true;
            read_registers(thread, WSTOPSIG(status) == SIGTRAP);
            self->target->task = thread->id;
        } else {
            request(PTRACE_INTERRUPT, thread->id, 0, 0);
            request(PTRACE_CONT, thread->id, 0, (uintptr_t)WSTOPSIG(status));
        }
    }
    return true;
}

/* A thread that still ran may have started another, so this goes on until a listing shows nothing new. */
static bool stop_all(stopper *self)
{
    ht_target_threads *threads = self->threads;
    for (bool settled = false;; settled = true) {
        size_t known = self->seen.count;
        if (!seize_new_threads(self))
            return false;
        if (settled && self->seen.count == known)
            return true;
        for (size_t i = 0; i < threads->count; i++)
            if (!threads->items[i].stopped && !threads->items[i].gone)
                request(PTRACE_INTERRUPT, threads->items[i].id, 0, 0);
        for (size_t i = 0; i < threads->count; i++)
            if (!await_stop(self, &threads->items[i]))
                return false;
    }
}

static bool is_busy(const ht_target *target, const ht_target_thread *thread)
{
    const ht_scan_guide *guide = &target->guide;
    return thread->stopped && thread->thread_pointer != guide->exiting_thread &&
           (ht_target_word(target, thread->thread_pointer + guide->busy_offsets[0]) ||
            ht_target_word(target, thread->thread_pointer + guide->busy_offsets[1]));
}

/* Lets the threads that are amid a call run a little; with `all` the others too, since one of them may hold a
 * lock that they wait for. Returns false if none is amid a call. */
static bool nudge(stopper *self, bool all)
{
    ht_target_threads *threads = self->threads;
    bool any = false;
    for (size_t i = 0; i < threads->count && !any; i++)
        any = is_busy(self->target, &threads->items[i]);
    for (size_t i = 0; i < threads->count && any; i++) {
        ht_target_thread *thread = &threads->items[i];
        if (thread->stopped && (all || is_busy(self->target, thread))) {
            request(PTRACE_CONT, thread->id, 0, 0);
            thread->stopped = false;
        }
    }
    return any;
}

/* Letting all run undoes the progress so far, so it is done ever more rarely. */
static bool stop_between_calls(stopper *self)
{
    if (!stop_all(self) || !ht_target_survey(self->target, self->error))
        return false;
    unsigned round = 1;
    for (; nudge(self, round >= ROUNDS_BEFORE_ALL_RUN && (round & (round - 1)) == 0); round++) {
        if (is_late(self))
            return ht_fail(self->error, "one of its threads does not come out of an allocation; try again");
        usleep(NAP_US);
        if (!stop_all(self))
            return false;
    }
    return round == 1 || ht_target_survey(self->target, self->error);
}

static void read_name(ht_target_thread *thread)
{
    char *path = ht_format("task/%d/comm", thread->id);
    FILE *file = ht_task_open(thread->id, path);
    free(path);
    if (!file)
        return;
    if (fgets(thread->name, sizeof thread->name, file))
        *strchrnul(thread->name, '\n') = '\0';
    fclose(file);
}

bool ht_threads_stop(ht_target *target, ht_target_threads *threads, ht_error *error)
{
    stopper self = {target, threads, ht_map_of(sizeof(uint64_t)), ht_now_ms(CLOCK_MONOTONIC) + PATIENCE_MS,
                    error};
    bool stopped = stop_between_calls(&self);
    ht_map_clear(&self.seen);
    size_t kept = 0;
    for (size_t i = 0; i < threads->count; i++) {
        if (threads->items[i].stopped) {
            read_name(&threads->items[i]);
            threads->items[kept++] = threads->items[i];
        } else {
            free(threads->items[i].registers.items);
        }
    }
    threads->count = kept;
    return stopped;
}

void ht_threads_resume(const ht_target_threads *threads)
{
    for (size_t i = 0; i < threads->count; i++)
        request(PTRACE_DETACH, threads->items[i].id, 0, 0);
}

void ht_threads_release(ht_target_threads *threads)
{
    for (size_t i = 0; i < threads->count; i++)
        free(threads->items[i].registers.items);
    free(threads->items);
}
