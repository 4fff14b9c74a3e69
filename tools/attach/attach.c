#include "tools/attach/attach.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/syscalls.h"
#include "core/launch/attach.h"
#include "tools/attach/load.h"
#include "tools/attach/pointers.h"
#include "tools/attach/search.h"
#include "tools/collector/process.h"
#include "tools/run/launch.h"
#include "tools/support/clock.h"
#include "tools/support/descriptors.h"
#include "tools/support/strings.h"
#include "tools/support/terminal.h"

/* How long to look for a safe moment. At the end, a busy process has first some time to let go by itself. */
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
    if (!ht_search_safe_moment(&attachment->remote, deadline_ms, &self.thread, error))
        return false;
    bool begun = begin_run(attachment, settings->output, error);
    /* A collector whose tool was killed a moment ago may still be finishing. */
    for (deadline_ms += ATTACH_PATIENCE_MS;;) {
        ht_attach_outcome outcome = begun ? start_recording(&self, library, settings) : HT_ATTACH_FAILED;
        ht_thread_let_go(&self.thread, false);
        if (outcome == HT_ATTACH_DONE || outcome == HT_ATTACH_FAILED)
            return outcome == HT_ATTACH_DONE;
        usleep(NAP_US);
        if (!ht_search_safe_moment(&attachment->remote, deadline_ms, &self.thread, error))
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
    if (connected && ht_search_safe_moment(remote, start_ms + DETACH_PATIENCE_MS, &self.thread, &ignored))
        detach_copies(&self);
    ht_thread_let_go(&self.thread, false);
}

void ht_attachment_close(ht_attachment *attachment)
{
    ht_collector_settle(&attachment->collector);
    ht_remote_close(&attachment->remote);
    ht_files_release(&attachment->files);
}
