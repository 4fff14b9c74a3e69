#include "preload/recorder/thread.h"

#include <errno.h>
#include <sys/prctl.h>

#include "preload/recorder/resizes.h"
#include "preload/recorder/thread_end.h"
#include "preload/stacks/readable.h"
#include "preload/stacks/rule.h"
#include "preload/system/signal_stack.h"

_Thread_local ht_thread_state ht_this_thread __attribute__((tls_model("initial-exec")));

static atomic_bool has_unseen_allocator;

static struct {
    const ht_note *notes;
    _Atomic size_t count;
    _Atomic uint32_t generation; /* of the last recorder that was given them */
} description;

/* The main thread's, which other threads are taken to inherit until the collector has looked. */
static char process_name[HT_THREAD_NAME_SIZE];

/* Threads are mostly named as they start, so the first calls each look; a look costs 0.1 microseconds. */
enum { EARLY_LOOKS = 16, IDLE_LOOKS = 16 };

/* The kernel's signal frame alone is larger than this. */
enum { SIGNAL_FRAME_MIN = 512 };

static bool mark_is_intact(const volatile uintptr_t *mark)
{
    return ht_readable((uintptr_t)mark, sizeof *mark) && *mark == ht_thread_mark_value(mark);
}

static void abandon_hook(ht_recorder *recorder)
{
    if (ht_this_thread.pushing || HT_SINGLE_THREADED)
        ht_queue_note_abandoned(&recorder->queue);
    ht_this_thread.pushing = false;
    ht_this_thread.hook_frame = NULL;
}

/* A handler runs deeper than the hook that it interrupts, or on a stack of its own, and leaves that
 * hook's frame alone. In doubt the call counts as nested, which loses it but harms nothing. */
bool ht_thread_recover(uintptr_t frame)
{
    ht_recorder *recorder = ht_this_lifecycle->recorder;
    if (!recorder)
        return ht_lifecycle_start() != NULL; /* We are a forked child, which starts afresh. */
    int saved_errno = errno;
    const volatile uintptr_t *earlier = ht_this_thread.hook_frame;
    bool left = !mark_is_intact(earlier) ||
                (frame + SIGNAL_FRAME_MIN > (uintptr_t)earlier && !ht_is_on_signal_stack(frame));
    /* Either way one call is lost: the nested one, or the one that was left. */
    ht_header_count_unrecorded(recorder->header);
    if (left)
        abandon_hook(recorder);
    errno = saved_errno;
    return left;
}

static void ask_for_name(char name[HT_THREAD_NAME_SIZE])
{
    int saved_errno = errno;
    syscall(SYS_prctl, PR_GET_NAME, name);
    errno = saved_errno;
}

void ht_thread_start(void)
{
    ask_for_name(process_name);
    memcpy(ht_this_thread.given_name, process_name, sizeof process_name);
    ht_this_thread.name.kernel_id = (uint32_t)syscall(SYS_gettid);
}

void ht_thread_leave_parent(ht_recorder *recorder)
{
    if (recorder)
        ht_recorder_leave(recorder, ht_this_thread.hook_frame != NULL);
    ht_this_thread = (ht_thread_state){.ours = ht_this_thread.ours};
    ht_resizes_forget();
}

/* Initial-exec storage lies at the same distance from every thread's handle. */
void ht_thread_note_name(pthread_t thread, const char *name)
{
    ht_thread_state *named = (ht_thread_state *)((uintptr_t)&ht_this_thread - pthread_self() + thread);
    char padded[HT_THREAD_NAME_SIZE] = {0};
    memcpy(padded, name, strnlen(name, sizeof padded - 1));
    memcpy(named->given_name, padded, sizeof padded);
    if (named->name.kernel_id && named->name.id == 0)
        memcpy(process_name, padded, sizeof padded);
    named->named_ms = UINT64_MAX;
    named->idle_looks = 0;
}

void ht_thread_note_exit(int status)
{
    ht_recorder *recorder = ht_this_lifecycle->recorder;
    if (!recorder || !ht_recorder_goes_on(recorder))
        return;
    ht_header_set_exit_status(recorder->header, status & UINT8_MAX);
    ht_this_thread.called_exit = true;
    ht_this_thread.named_ms = UINT64_MAX;
}

void ht_thread_note_unseen_allocator(void)
{
    has_unseen_allocator = true;
    ht_this_thread.named_ms = UINT64_MAX;
}

void ht_thread_note_description(const ht_note *notes, size_t count)
{
    description.notes = notes;
    description.count = count;
    ht_this_thread.named_ms = UINT64_MAX;
}

static void push_note(ht_recorder *recorder, ht_note note, uint64_t time_ms)
{
    note.thread = ht_this_thread.name.id;
    ht_request request = ht_note_request(&note, time_ms);
    ht_thread_push_as_is(recorder, &request);
}

static void push_waiting_notes(ht_recorder *recorder, uint64_t time_ms)
{
    if (description.count && description.generation != recorder->generation &&
        atomic_exchange(&description.generation, recorder->generation) != recorder->generation)
        for (size_t i = 0; i < description.count; i++)
            push_note(recorder, description.notes[i], time_ms);
    if (has_unseen_allocator && !recorder->noted_unseen_allocator &&
        !atomic_exchange(&recorder->noted_unseen_allocator, true))
        push_note(recorder, (ht_note){.kind = HT_NOTE_UNSEEN_ALLOCATOR}, time_ms);
}

static void push_name_if_changed(ht_recorder *recorder, bool first)
{
    char name[HT_THREAD_NAME_SIZE] = {0};
    if (recorder->in_process)
        ask_for_name(name);
    else if (first || ht_this_thread.given_name[0])
        memcpy(name, ht_this_thread.given_name[0] ? ht_this_thread.given_name : process_name,
               sizeof name - 1);
    else
        return;
    if (first || memcmp(name, ht_this_thread.name.name, sizeof name) != 0) {
        memcpy(ht_this_thread.name.name, name, sizeof name);
        ht_request request = ht_thread_request(&ht_this_thread.name);
        ht_thread_push_as_is(recorder, &request);
    }
}

void ht_thread_introduce_and_push(ht_recorder *recorder, ht_request request)
{
    ht_thread_state *thread = &ht_this_thread;
    if (!ht_recorder_goes_on(recorder))
        return;
    bool first = thread->generation != recorder->generation;
    if (first) {
        ht_lock_take(&recorder->numbering);
        thread->generation = recorder->generation;
        thread->name.id = 0;
        if (!thread->name.kernel_id || recorder->attached) /* it may have forked since an earlier attach */
            thread->name.kernel_id = ht_thread_kernel_id(pthread_self());
        if (thread->name.kernel_id != recorder->pid)
            thread->name.id = recorder->last_thread =
                (uint32_t)ht_min(recorder->last_thread + 1, HT_THREAD_MAX);
    }
    thread->early_looks += thread->early_looks < EARLY_LOOKS;
    thread->named_ms = thread->early_looks < EARLY_LOOKS ? UINT64_MAX : ht_request_time(&request);
    push_name_if_changed(recorder, first);
    push_waiting_notes(recorder, ht_request_time(&request));
    if (thread->called_exit) {
        thread->called_exit = false;
        ht_header_set_exit_status(recorder->header, -1);
    }
    request.thread = thread->name.id;
    ht_thread_push_as_is(recorder, &request);
    if (first)
        ht_lock_release(&recorder->numbering);
}

static bool is_ending(const void *caller)
{
    int saved_errno = errno;
    ht_this_thread.ours = !HT_OWN_UNWINDER; /* backtrace() may allocate */
    bool ending = ht_thread_is_ending(caller);
    ht_this_thread.ours = false;
    errno = saved_errno;
    return ending;
}

void ht_thread_note_idle_from(const void *caller)
{
    ht_thread_state *thread = &ht_this_thread;
    if (thread->name.id == 0 || thread->hook_frame || thread->ours)
        return;
    bool ending = !thread->ended && is_ending(caller);
    if (!ending && thread->idle_looks == IDLE_LOOKS)
        return;
    thread->idle_looks += !ending;
    volatile uintptr_t mark;
    ht_recorder *recorder = ht_thread_enter(&mark);
    if (!recorder)
        return;
    if (thread->generation == recorder->generation && ht_recorder_goes_on(recorder)) {
        push_name_if_changed(recorder, false);
        thread->ended |= ending;
        if (ending)
            push_note(recorder, (ht_note){.kind = HT_NOTE_THREAD_END}, ht_clock_ms() - recorder->start_ms);
    }
    ht_thread_leave();
}

void ht_thread_finish(ht_recorder *recorder)
{
    if (ht_this_thread.hook_frame) {
        /* A signal handler has called exit or longjmp: that hook will never go on. */
        ht_header_count_unrecorded(recorder->header);
        abandon_hook(recorder);
    }
    volatile uintptr_t mark;
    if (!ht_thread_enter(&mark))
        return;
    if (ht_this_thread.generation == recorder->generation)
        push_name_if_changed(recorder, false);
    push_waiting_notes(recorder, 0);
    ht_recorder_finish(recorder);
    ht_thread_leave();
}
