#include "tools/attach/attach.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/syscalls.h"
#include "core/launch/attach.h"
#include "tools/attach/call.h"
#include "tools/attach/load.h"
#include "tools/attach/pointers.h"
#include "tools/attach/safe_point.h"
#include "tools/attach/seccomp.h"
#include "tools/collector/process.h"
#include "tools/run/launch.h"
#include "tools/scan/tracee.h"
#include "tools/support/child.h"
#include "tools/support/clock.h"
#include "tools/support/strings.h"
#include "tools/support/symbol_root.h"
#include "tools/support/terminal.h"

/* Finds one thread of the process at a safe point, and holds it there. The others run on. */

/* A thread that runs is tried often. One that waits will mostly be found as it was, and each stop may
 * lengthen its wait. */
enum { SEARCH_NAP_US = 500, ROUNDS_BETWEEN_SURVEYS = 64 };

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

/* Leaves the thread held if it is at a safe point. */
static bool try_thread(search *self, pid_t id, ht_held_thread *thread)
{
    if (!ht_thread_hold(thread, id, self->error) || !thread->id)
        return !ht_failed(self->error);
    bool allowed = thread->is_suspended ? refuse_stopped(self) : ht_seccomp_check_filters(id, self->error);
    const char *hazard = allowed ? ht_safe_point_hazard(self->remote, thread) : NULL;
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

/* Tries until a time of CLOCK_MONOTONIC, or until SIGINT or SIGTERM is pending. It changes nothing in the
 * process, and leaves `remote` surveyed. */
static bool find_safe_point(ht_remote *remote, uint64_t deadline_ms, ht_held_thread *thread, ht_error *error)
{
    search self = {remote, .deadline_ms = deadline_ms, .error = error};
    *thread = (ht_held_thread){0};
    bool going = true;
    for (unsigned round = 0; going && !thread->id && (round == 0 || !is_over(&self)); round++) {
        if (round)
            usleep(SEARCH_NAP_US);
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

/* How long to look for a safe point. At the end, a busy process has first some time to let go by itself. */
enum { ATTACH_PATIENCE_MS = 3000, DETACH_PATIENCE_MS = 500, GRACE_MS = 30, NAP_US = 2000 };

typedef struct {
    ht_attachment *attachment;
    ht_held_thread thread;
    ht_stored_functions functions;
    bool has_stored_pointer; /* that cannot be redirected */
    bool has_socket;
    ht_error *error;
} visit;

static ht_attach_outcome call_library(visit *self, const ht_remote_object *copy, const char *name,
                                      ht_remote_call call)
{
    ht_remote *remote = &self->attachment->remote;
    call.function = ht_remote_address(remote, copy, name);
    return ht_thread_call(remote, &self->thread, &call, self->error)
               ? (ht_attach_outcome)(uint32_t)call.result
               : HT_ATTACH_FAILED;
}

/* Copies of other builds too: each would take another's hooks for the real functions. */
static ht_attach_outcome detach_copies(visit *self)
{
    const ht_remote *remote = &self->attachment->remote;
    ht_attach_outcome outcome = HT_ATTACH_DONE;
    for (size_t i = 0; i < remote->objects.count && outcome == HT_ATTACH_DONE; i++) {
        const ht_remote_object *copy = &remote->objects.items[i];
        uint64_t unused = 0;
        if (copy->is_heaptrace && ht_remote_address(remote, copy, "heaptrace_detach"))
            outcome = call_library(self, copy, "heaptrace_detach",
                                   (ht_remote_call){.data = &unused, .data_size = sizeof unused});
    }
    return outcome;
}

static uint64_t robust_list_of(pid_t thread)
{
    uint64_t head = 0;
    size_t size;
    return syscall(SYS_get_robust_list, thread, &head, &size) == 0 || errno == ESRCH ? head : UINT64_MAX;
}

/* glibc keeps each thread's list of robust mutexes in its descriptor, so the kernel can tell us where that is
 * without a stop. A thread without one has not begun to run. */
static bool are_threads_outside(const visit *self, uint64_t busy_offset)
{
    const ht_target *target = &self->attachment->remote.target;
    uint64_t distance = robust_list_of(self->thread.id) - self->thread.thread_pointer;
    ht_thread_ids threads = ht_threads_of(target->pid);
    bool outside = distance < (uint64_t)getpagesize();
    for (size_t i = 0; outside && i < threads.count; i++) {
        uint64_t head = robust_list_of(threads.items[i]), descriptor = head - distance;
        outside = !head || (ht_target_word(target, descriptor) == descriptor &&
                            !ht_target_word(target, descriptor + busy_offset));
    }
    free(threads.items);
    return outside;
}

/* Does our part once the library has opened its socket. */
static void answer_library(const ht_remote_call *call)
{
    visit *self = call->context;
    ht_attachment *attachment = self->attachment;
    int32_t theirs = -1;
    if (self->has_socket ||
        !ht_remote_read(&attachment->remote, call->arguments[0] + offsetof(ht_attach_request, socket),
                        &theirs, sizeof theirs) ||
        theirs < 0)
        return;
    self->has_socket = true;
    ht_stored_pointers stored = ht_stored_pointers_find(&attachment->remote, &self->functions);
    ht_remote_write(&attachment->remote, call->arguments[0] + offsetof(ht_attach_request, stored), &stored,
                    sizeof stored);
    attachment->run.collector.has_stored_pointer =
        self->has_stored_pointer || stored.count == HT_COUNT(stored.places);
    attachment->collector.listener =
        ht_move_above_standard(ht_take_descriptor(attachment->remote.target.pid, theirs));
    if (attachment->collector.listener < 0)
        ht_error_set(self->error,
                     "pidfd_getfd failed (%s); it needs Linux 5.6, and in a container the capability "
                     "SYS_PTRACE",
                     strerror(errno));
    ht_collector_start(&attachment->collector, &attachment->run);
}

static ht_attach_outcome start_recording(visit *self, const ht_library_file *library,
                                         const ht_settings *settings)
{
    ht_attach_outcome outcome = detach_copies(self);
    const ht_remote_object *copy =
        outcome == HT_ATTACH_DONE
            ? ht_library_load(library, &self->attachment->remote, &self->thread, self->error)
            : NULL;
    if (!copy)
        return outcome == HT_ATTACH_DONE ? HT_ATTACH_FAILED : outcome;
    uint64_t busy_offset = 0;
    outcome = call_library(self, copy, "heaptrace_detach",
                           (ht_remote_call){.data = &busy_offset, .data_size = sizeof busy_offset});
    if (outcome != HT_ATTACH_DONE)
        return outcome;
    self->functions = ht_stored_functions_find(&self->attachment->remote);
    ht_attach_request request = {.version = HT_ATTACH_VERSION,
                                 .settings = *settings,
                                 .earlier_is_unused = are_threads_outside(self, busy_offset),
                                 .has_other_root = self->attachment->files.paths.root,
                                 .socket = -1};
    outcome = call_library(
        self, copy, "heaptrace_attach",
        (ht_remote_call){
            .data = &request, .data_size = sizeof request, .meanwhile = answer_library, .context = self});
    request.error.message[sizeof request.error.message - 1] = '\0';
    if (outcome == HT_ATTACH_FAILED && ht_failed(&request.error) && !ht_failed(self->error))
        *self->error = request.error;
    else if (outcome == HT_ATTACH_FAILED && !ht_failed(self->error))
        ht_error_set(self->error, "%s is of another release than heaptrace; install them together",
                     library->path);
    return outcome;
}

static bool begin_run(ht_attachment *attachment, const char *pattern, ht_error *error)
{
    pid_t pid = attachment->remote.target.pid;
    char program[PATH_MAX];
    ht_executable_of(pid, program);
    if (!ht_run_begin(&attachment->run, pattern, program, (uint32_t)pid, error))
        return false;
    attachment->run.collector.attaches = true;
    attachment->files = ht_files_hold(&attachment->remote);
    return ht_launch_check_folder(attachment->run.first_path, error);
}

static bool attach(ht_attachment *attachment, const ht_library_file *library, const ht_settings *settings,
                   ht_error *error)
{
    visit self = {attachment, .has_stored_pointer = ht_has_pointer_out_of_reach(&attachment->remote),
                  .error = error};
    uint64_t deadline_ms = ht_now_ms(CLOCK_MONOTONIC) + ATTACH_PATIENCE_MS;
    if (!find_safe_point(&attachment->remote, deadline_ms, &self.thread, error))
        return false;
    bool begun = begin_run(attachment, settings->output, error);
    /* A collector whose tool was killed a moment ago may still be finishing. */
    for (deadline_ms += ATTACH_PATIENCE_MS;;) {
        ht_attach_outcome outcome = begun ? start_recording(&self, library, settings) : HT_ATTACH_FAILED;
        ht_thread_let_go(&self.thread, false);
        if (outcome == HT_ATTACH_DONE || outcome == HT_ATTACH_FAILED)
            return outcome == HT_ATTACH_DONE;
        usleep(NAP_US);
        if (!find_safe_point(&attachment->remote, deadline_ms, &self.thread, error))
            return ht_fail(error, outcome == HT_ATTACH_RECORDING
                                      ? "the collector of an earlier attach still records it; end that first"
                                      : "it keeps loading libraries; try again");
    }
}

bool ht_attach(ht_attachment *attachment, pid_t pid, const ht_settings *settings, ht_error *error)
{
    *attachment = (ht_attachment){.collector = ht_no_collector()};
    signal(SIGCHLD, SIG_DFL); /* if it were ignored, no stop would wake us */
    ht_library_file library = {0};
    bool attached = ht_remote_open(&attachment->remote, pid, error) &&
                    ht_library_file_open(&library, error) && attach(attachment, &library, settings, error);
    ht_library_file_close(&library);
    return attached || ht_fail(error, "cannot attach to process %d: %s", pid, error->message);
}

/* The library drops its channel as it lets go. */
static bool is_still_connected(ht_remote *remote)
{
    ht_error ignored;
    bool connected = false;
    if (ht_target_read_mappings(&remote->target, &ignored))
        for (size_t i = 0; i < remote->target.mappings.count; i++)
            connected |= ht_starts_with(remote->target.mappings.items[i].path, "/memfd:heaptrace ");
    return connected;
}

/* An idle process would keep the trace mapped until its next call, so it is given a push if that is safe. */
void ht_detach(ht_attachment *attachment)
{
    if (!ht_collector_settle(&attachment->collector))
        ht_warn("the collector was killed, so the trace may be incomplete");
    ht_remote *remote = &attachment->remote;
    uint64_t start_ms = ht_now_ms(CLOCK_MONOTONIC);
    bool connected;
    while ((connected = is_still_connected(remote)) && ht_now_ms(CLOCK_MONOTONIC) < start_ms + GRACE_MS)
        usleep(NAP_US);
    ht_error ignored = {0};
    visit self = {attachment, .error = &ignored};
    if (connected && find_safe_point(remote, start_ms + DETACH_PATIENCE_MS, &self.thread, &ignored))
        detach_copies(&self);
    ht_thread_let_go(&self.thread, false);
}

void ht_attachment_close(ht_attachment *attachment)
{
    ht_collector_settle(&attachment->collector);
    ht_remote_close(&attachment->remote);
    ht_files_release(&attachment->files);
}

/* Takes over `path`, which may be NULL. Returns a path that lasts, or NULL. */
static char *hold(ht_held_files *files, char *path)
{
    int fd = path ? ht_open(AT_FDCWD, path, O_PATH) : -1;
    free(path);
    if (fd < 0)
        return NULL;
    *HT_PUSH(files->descriptors) = fd;
    return ht_format("/proc/self/fd/%d", fd);
}

/* Only root may open a library that way. */
static char *path_of_mapped(const ht_remote *remote, const ht_remote_object *object)
{
    const ht_target_mapping *code = ht_target_mapping_at(&remote->target, object->code.start);
    if (!code || object->is_heaptrace || !strstr(code->path, " (deleted)"))
        return NULL;
    return object == remote->objects.items ? ht_format("/proc/%d/exe", remote->target.pid)
                                           : ht_format("/proc/%d/map_files/%" PRIx64 "-%" PRIx64,
                                                       remote->target.pid, code->area.start, code->area.end);
}

ht_held_files ht_files_hold(const ht_remote *remote)
{
    ht_held_files files = {0};
    /* The mounts below a root last as long as their namespace is open. */
    if ((files.paths.root = hold(&files, ht_other_root_of(remote->target.pid))))
        free(hold(&files, ht_format("/proc/%d/ns/mnt", remote->target.pid)));
    for (size_t i = 0; i < remote->objects.count; i++) {
        char *path = hold(&files, path_of_mapped(remote, &remote->objects.items[i]));
        if (path)
            *HT_PUSH(files.paths.deleted) = path;
    }
    return files;
}

void ht_files_release(ht_held_files *files)
{
    while (files->paths.deleted.count)
        free(files->paths.deleted.items[--files->paths.deleted.count]);
    while (files->descriptors.count)
        ht_close(files->descriptors.items[--files->descriptors.count]);
    free(files->paths.root);
    free(files->paths.deleted.items);
    free(files->descriptors.items);
}
