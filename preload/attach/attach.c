/* The recorder's life under `heaptrace attach` (core/launch/attach.h).
 *
 * Nobody has to tell the library to let go. The first call that finds the collector gone withdraws the
 * recorder, and the next one that gets the loader's lock undoes the redirects. Other threads may still be
 * inside that recorder, so its memory stays mapped until a later attach knows that they have left. */
#include "core/launch/attach.h"

#include <errno.h>
#include <sys/mman.h>

#include "core/base/cause.h"
#include "preload/attach/hooks.h"
#include "preload/attach/loader_lock.h"
#include "preload/hooks/record.h"
#include "preload/hooks/redirect.h"
#include "preload/hooks/scan_guide.h"
#include "preload/hooks/tuning.h"
#include "preload/system/console.h"

/* Changed under the loader's lock, but for the last member. */
static struct {
    ht_recorder *recorder; /* the latest, until its memory has been given back */
    ht_recorder *storage;  /* never unmapped, since hooks peek at a recorder before they enter it */
    ht_stored_pointers stored;
    uint32_t generation;
    bool is_redirected;
    atomic_bool is_sandboxed; /* by a filter that came after the attach, and may kill for letting go */
} attachment;

static _Thread_local bool fork_is_sandboxed __attribute__((tls_model("initial-exec")));

static void withdraw(ht_recorder *recorder)
{
    if (recorder->link.channel->sandboxed)
        attachment.is_sandboxed = true;
    if (atomic_compare_exchange_strong(&ht_this_lifecycle->recorder, &recorder, NULL))
        ht_this_lifecycle->off = false;
}

static void switch_stored_pointers(bool to_hooks)
{
    for (size_t i = 0; i < ht_min(attachment.stored.count, HT_COUNT(attachment.stored.places)); i++)
        for (size_t k = 0; k < HT_STORED_FUNCTIONS; k++)
            ht_redirect_switch_word((uintptr_t *)attachment.stored.places[i], ht_stored_function_name(k),
                                    to_hooks);
}

static void let_go(void)
{
    ht_recorder *recorder = attachment.recorder;
    if (recorder && !ht_this_lifecycle->attached) {
        ht_thread_leave_parent(recorder);
        attachment.recorder = NULL;
    } else if (recorder && attachment.is_redirected) {
        ht_recorder_disconnect(recorder);
    }
    if (attachment.is_redirected)
        ht_redirects_switch(false);
    switch_stored_pointers(false);
    attachment.stored.count = 0;
    attachment.is_redirected = false;
    ht_this_lifecycle->off = true;
}

/* For a hook that finds no recorder. */
static void try_to_let_go(void)
{
    if (attachment.is_sandboxed) {
        ht_this_lifecycle->off = true;
    } else if (!ht_this_thread.hook_frame && ht_loader_lock_try()) {
        ht_this_thread.ours = true;
        if (!ht_this_lifecycle->recorder)
            let_go();
        ht_this_thread.ours = false;
        ht_loader_lock_release();
    }
}

static void before_fork(void)
{
    volatile uintptr_t mark;
    ht_recorder *recorder = ht_this_thread.hook_frame ? NULL : ht_thread_enter(&mark);
    fork_is_sandboxed =
        recorder &&
        ht_link_prepare_fork(&recorder->link, ht_thread_kernel_id(pthread_self())) == HT_FORK_SANDBOXED;
    if (recorder)
        ht_thread_leave();
}

/* A child is not recorded. It lets go at once, before it can enter a sandbox. */
static void after_fork_in_child(void)
{
    *ht_this_lifecycle = (ht_lifecycle){.off = !attachment.is_redirected};
    if (fork_is_sandboxed)
        attachment.is_sandboxed = true;
    ht_lifecycle_start();
}

static ht_attach_outcome detach(void)
{
    ht_recorder *recorder = ht_this_lifecycle->recorder;
    if (recorder && ht_recorder_goes_on(recorder))
        return HT_ATTACH_RECORDING;
    let_go();
    attachment.is_sandboxed = false; /* the tool has judged the filters */
    return HT_ATTACH_DONE;
}

static bool prepare_storage(bool earlier_is_unused, ht_error *error)
{
    bool first = !attachment.storage;
    if (attachment.recorder && earlier_is_unused)
        ht_recorder_leave(attachment.recorder, false);
    attachment.recorder = NULL;
    ht_pages_abandon(false);
    ht_pages_track();
    if (!first && earlier_is_unused) {
        memset(attachment.storage, 0, sizeof *attachment.storage);
        return true;
    }
    void *storage = (void *)syscall(SYS_mmap, NULL, sizeof(ht_recorder), PROT_READ | PROT_WRITE,
                                    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0L);
    if (storage == MAP_FAILED)
        return ht_fail(error, "it has no memory to spare");
    attachment.storage = storage;
    if (first)
        ht_lifecycle_on_attach(try_to_let_go, before_fork, after_fork_in_child);
    return true;
}

static bool create_recorder(ht_attach_request *request)
{
    int ends[2];
    if (syscall(SYS_socketpair, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
        return ht_fail(&request->error, "it cannot open a socket to the collector: %s", ht_cause(errno));
    request->socket = ends[1];
    ht_close(ends[1]);
    ht_attach_plan attach = {attachment.storage, ends[0], request->has_other_root, withdraw};
    ht_recorder_plan plan = {
        .settings = &request->settings, .generation = ++attachment.generation, .attach = &attach};
    attachment.recorder = ht_recorder_create(&plan, &request->error);
    ht_close(ends[0]);
    return attachment.recorder;
}

/* The recorder is published last: a block whose free could be missed must not be seen allocated. */
static bool attach(ht_attach_request *request)
{
    if (!prepare_storage(request->earlier_is_unused, &request->error))
        return false;
    ht_this_lifecycle->attached = attachment.is_redirected = true;
    ht_attach_list_hooks();
    bool redirected = ht_redirects_switch(true) ||
                      ht_fail(&request->error,
                              "it may not change its own tables of functions; start it under heaptrace run");
    if (!redirected || !create_recorder(request)) {
        let_go();
        return false;
    }
    attachment.stored = request->stored;
    switch_stored_pointers(true);
    if (ht_loader_has_had_namespaces())
        ht_thread_note_unseen_allocator();
    ht_this_lifecycle->recorder = attachment.recorder;
    ht_tuning_describe();
    ht_scan_guide_fill();
    return true;
}

HT_HOOK ht_attach_outcome heaptrace_attach(ht_attach_request *request)
{
    if (request->version != HT_ATTACH_VERSION)
        return HT_ATTACH_FAILED;
    if (!ht_loader_lock_is_known()) {
        ht_error_set(&request->error, "its loader is of an unknown kind; start it under heaptrace run");
        return HT_ATTACH_FAILED;
    }
    if (!ht_loader_lock_try())
        return HT_ATTACH_LOADER_BUSY;
    ht_this_thread.ours = true;
    ht_attach_outcome outcome = detach();
    if (outcome == HT_ATTACH_DONE && !attach(request))
        outcome = HT_ATTACH_FAILED;
    ht_this_thread.ours = false;
    ht_loader_lock_release();
    return outcome;
}

HT_HOOK ht_attach_outcome heaptrace_detach(uint64_t *busy_offset)
{
    *busy_offset = (uintptr_t)&ht_this_thread.hook_frame - pthread_self();
    if (!ht_loader_lock_is_known())
        return HT_ATTACH_DONE;
    if (!ht_loader_lock_try())
        return HT_ATTACH_LOADER_BUSY;
    ht_this_thread.ours = true;
    ht_attach_outcome outcome = detach();
    ht_this_thread.ours = false;
    ht_loader_lock_release();
    return outcome;
}

/* The tool spells the library's path with "/./". A descriptor's number in it soon means something else, and a
 * debugger that opened that might hang. */
__attribute__((constructor)) static void check_name(void)
{
    static const char folder[] = "/proc/self/fd/./", plain[] = "libheaptrace.so";
    _Static_assert(sizeof plain <= sizeof folder, "the name fits");
    char *name = ht_dynamic_is_late() ? ht_dynamic_self()->l_name : NULL;
    if (name && strncmp(name, folder, strlen(folder)) == 0) {
        memcpy(name, plain, sizeof plain);
    } else if (name && !strstr(name, "/./")) {
        ht_signals_block();
        ht_console_open();
        ht_console_line("not tracing: ", name,
                        " was loaded after the C library; use LD_PRELOAD, or heaptrace attach");
        ht_signals_unblock();
    }
}
