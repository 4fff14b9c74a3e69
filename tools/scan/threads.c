#include "tools/scan/threads.h"

#include <dirent.h>
#include <elf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <unistd.h>

#include "tools/scan/tracee.h"
#include "tools/support/clock.h"

enum { PATIENCE_MS = 3000, NAP_US = 20, ROUNDS_BEFORE_ALL_RUN = 32 };

typedef struct {
    ht_target *target;
    ht_target_threads *threads;
    ht_map seen; /* the IDs of threads */
    uint64_t deadline_ms;
    ht_error *error;
} stopper;

#ifdef __x86_64__
static void read_registers(ht_target_thread *thread)
{
    struct {
        struct user_regs_struct general;
        uint64_t vector[512]; /* as far as AVX-512 */
    } all = {0};
    ht_ptrace(PTRACE_GETREGS, thread->id, 0, (uintptr_t)&all.general);
    struct iovec vector = {all.vector, sizeof all.vector};
    if (ht_ptrace(PTRACE_GETREGSET, thread->id, NT_X86_XSTATE, (uintptr_t)&vector) != 0)
        ht_ptrace(PTRACE_GETFPREGS, thread->id, 0, (uintptr_t)all.vector);
    thread->stack_pointer = all.general.rsp;
    thread->thread_pointer = all.general.fs_base;
    *HT_AT(thread->registers, sizeof all / sizeof(uint64_t) - 1) = 0;
    memcpy(thread->registers.items, &all, sizeof all);
}
#else
/* ht_scan_trace refuses other processors. */
static void read_registers(ht_target_thread *thread)
{
    (void)thread;
}
#endif

static bool seize(stopper *self, pid_t id)
{
    if (ht_ptrace(PTRACE_SEIZE, id, 0, 0) == 0) {
        HT_PUSH(*self->threads)->id = id;
        return true;
    }
    int cause = errno;
    return cause == ESRCH || ht_tracee_has_ended(id) || ht_tracee_explain_refusal(id, cause, self->error);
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

static bool await_stop(stopper *self, ht_target_thread *thread)
{
    if (thread->stopped || thread->gone)
        return true;
    ht_tracee_state state = ht_tracee_await_stop(thread->id, self->deadline_ms);
    if (state == HT_TRACEE_LATE)
        return ht_fail(self->error, "its thread %d is held up in the kernel; try again", thread->id);
    thread->gone = state == HT_TRACEE_GONE;
    thread->stopped = !thread->gone;
    if (thread->stopped) {
        read_registers(thread);
        self->target->task = thread->id;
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
                ht_ptrace(PTRACE_INTERRUPT, threads->items[i].id, 0, 0);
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
            ht_ptrace(PTRACE_CONT, thread->id, 0, 0);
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
        ht_ptrace(PTRACE_DETACH, threads->items[i].id, 0, 0);
}

void ht_threads_release(ht_target_threads *threads)
{
    for (size_t i = 0; i < threads->count; i++)
        free(threads->items[i].registers.items);
    free(threads->items);
}
