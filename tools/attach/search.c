#include "tools/attach/search.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/attach/moment.h"
#include "tools/attach/seccomp.h"
#include "tools/collector/process.h"
#include "tools/scan/tracee.h"
#include "tools/support/clock.h"

/* A thread that runs is tried often. One that waits will mostly be found as it was, and each stop may
 * lengthen its wait. */
enum { NAP_US = 500, ROUNDS_BETWEEN_SURVEYS = 64 };

typedef struct {
    ht_remote *remote;
    ht_thread_ids threads;
    uint64_t deadline_ms;
    const char *hazard; /* the last one seen */
    ht_error *error;
} search;

/* If we were killed amid a call, the thread's way back would look like an attack to the processor. */
static bool has_shadow_stack(pid_t pid)
{
    FILE *status = ht_task_open(pid, "status");
    bool found = false;
    for (char line[256]; status && fgets(line, sizeof line, status);)
        found |= strstr(line, "x86_Thread_features:") == line && strstr(line, "shstk");
    if (status)
        fclose(status);
    return found;
}

static bool refuse_stopped(search *self)
{
    return ht_fail(self->error, "it is stopped; let it go on first, with kill -CONT %d",
                   self->remote->target.pid);
}

static bool survey(search *self)
{
    pid_t pid = self->remote->target.pid;
    free(self->threads.items);
    self->threads = ht_threads_of(pid);
    if (ht_task_status(pid, "TracerPid"))
        return ht_tracee_explain_refusal(pid, 0, self->error);
    if (has_shadow_stack(pid))
        return ht_fail(self->error, "it has a shadow stack; start it under heaptrace run");
    return ht_remote_survey(self->remote, self->error) &&
           ht_seccomp_check_threads(self->threads.items, self->threads.count, self->error);
}

/* Leaves the thread held if the moment is safe. */
static bool try_thread(search *self, pid_t id, ht_held_thread *thread)
{
    if (!ht_thread_hold(thread, id, self->error) || !thread->id)
        return !ht_failed(self->error);
    bool allowed = thread->is_suspended ? refuse_stopped(self) : ht_seccomp_check_filters(id, self->error);
    const char *hazard = allowed ? ht_moment_hazard(self->remote, thread) : NULL;
    self->hazard = hazard ? hazard : self->hazard;
    if (!allowed || hazard)
        ht_thread_let_go(thread, !allowed && !thread->is_suspended);
    return allowed;
}

static bool is_over(const search *self)
{
    sigset_t pending;
    sigpending(&pending);
    return ht_now_ms(CLOCK_MONOTONIC) > self->deadline_ms || sigismember(&pending, SIGINT) ||
           sigismember(&pending, SIGTERM);
}

static bool try_threads(search *self, ht_thread_outlook wanted, ht_held_thread *thread)
{
    for (size_t i = 0; i < self->threads.count && !thread->id && !is_over(self); i++) {
        ht_thread_outlook outlook = ht_thread_outlook_of(self->threads.items[i]);
        if (outlook == HT_SUSPENDED)
            return refuse_stopped(self);
        if (outlook == wanted && !try_thread(self, self->threads.items[i], thread))
            return false;
    }
    return true;
}

bool ht_search_safe_moment(ht_remote *remote, uint64_t deadline_ms, ht_held_thread *thread, ht_error *error)
{
    search self = {remote, .deadline_ms = deadline_ms, .error = error};
    *thread = (ht_held_thread){0};
    bool going = true;
    for (unsigned round = 0; going && !thread->id && (round == 0 || !is_over(&self)); round++) {
        if (round)
            usleep(NAP_US);
        bool fresh = round % ROUNDS_BETWEEN_SURVEYS == 0 || !remote->libc;
        going = !fresh || survey(&self);
        for (ht_thread_outlook wanted = fresh ? HT_WAITS : HT_RUNS;
             going && remote->libc && wanted <= HT_RUNS; wanted++)
            going = try_threads(&self, wanted, thread);
    }
    free(self.threads.items);
    if (going && !remote->libc && !self.hazard)
        return ht_fail(error, "its libraries cannot be read, or keep changing, so nothing was changed; try "
                              "again, or start it under heaptrace run");
    if (going && !thread->id && !self.hazard)
        return ht_fail(error, "no safe moment came, so nothing was changed: its threads are in system calls "
                              "that a stop would disturb; try again, or start it under heaptrace run");
    return thread->id ||
           (going && ht_fail(error,
                             "no safe moment came, so nothing was changed: the last thread tried was %s; "
                             "try again, or start it under heaptrace run",
                             self.hazard));
}
