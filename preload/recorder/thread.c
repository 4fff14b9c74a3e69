#include "preload/recorder/thread.h"

#include <errno.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>

_Thread_local ht_thread_state ht_this_thread __attribute__((tls_model("initial-exec")));

/* Threads are mostly named as they start, so the first calls each look; a look costs 0.1 microseconds. */
enum { EARLY_LOOKS = 16, IDLE_LOOKS = 16 };

/* The kernel's signal frame alone is larger than this. */
enum { SIGNAL_FRAME_MIN = 512 };

static bool on_signal_stack(void)
{
    stack_t stack;
    return sigaltstack(NULL, &stack) == 0 && stack.ss_flags & SS_ONSTACK;
}

static bool mark_is_intact(const volatile uintptr_t *mark)
{
    unsigned char present;
    uintptr_t page = (uintptr_t)mark & ~((uintptr_t)getpagesize() - 1);
    return mincore((void *)page, 1, &present) == 0 && *mark == ht_thread_mark_value(mark);
}

static void abandon_hook(ht_recorder *recorder)
{
    if (ht_this_thread.pushing && !HT_SINGLE_THREADED)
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
    bool left =
        (frame + SIGNAL_FRAME_MIN > (uintptr_t)earlier && !on_signal_stack()) || !mark_is_intact(earlier);
    /* Either way one call is lost: the nested one, or the one that was left. */
    ht_writer_count_unrecorded(&recorder->writer);
    if (left)
        abandon_hook(recorder);
    errno = saved_errno;
    return left;
}

static void push_name_if_changed(ht_recorder *recorder, bool first)
{
    char name[HT_THREAD_NAME_SIZE] = {0};
    int saved_errno = errno;
    syscall(SYS_prctl, PR_GET_NAME, name);
    errno = saved_errno;
    if (first || memcmp(name, ht_this_thread.name.name, sizeof name) != 0) {
        memcpy(ht_this_thread.name.name, name, sizeof name);
        ht_request request = ht_thread_request(&ht_this_thread.name);
        ht_thread_push_as_is(recorder, &request);
    }
}

void ht_thread_introduce_and_push(ht_recorder *recorder, ht_request *request)
{
    ht_thread_state *thread = &ht_this_thread;
    bool first = thread->generation != recorder->generation;
    if (first) {
        ht_lock_take(&recorder->numbering);
        thread->generation = recorder->generation;
        thread->name.kernel_id = (uint32_t)syscall(SYS_gettid);
        if (thread->name.kernel_id != recorder->process.pid)
            thread->name.id = recorder->last_thread =
                (uint32_t)ht_min(recorder->last_thread + 1, HT_THREAD_MAX);
    }
    thread->early_looks += thread->early_looks < EARLY_LOOKS;
    thread->named_ms = thread->early_looks < EARLY_LOOKS ? UINT64_MAX : ht_request_time(request);
    push_name_if_changed(recorder, first);
    request->thread = thread->name.id;
    ht_thread_push_as_is(recorder, request);
    if (first)
        ht_lock_release(&recorder->numbering);
}

void ht_thread_note_idle(void)
{
    ht_thread_state *thread = &ht_this_thread;
    if (thread->name.id == 0 || thread->idle_looks == IDLE_LOOKS || thread->hook_frame)
        return;
    thread->idle_looks++;
    volatile uintptr_t mark;
    ht_recorder *recorder = ht_thread_enter(&mark);
    if (!recorder)
        return;
    if (thread->generation == recorder->generation)
        push_name_if_changed(recorder, false);
    ht_thread_leave();
}

void ht_thread_finish(ht_recorder *recorder)
{
    if (ht_this_thread.hook_frame) {
        /* A signal handler has called exit or longjmp: that hook will never go on. */
        ht_writer_count_unrecorded(&recorder->writer);
        abandon_hook(recorder);
    }
    volatile uintptr_t mark;
    if (!ht_thread_enter(&mark))
        return;
    if (ht_this_thread.generation == recorder->generation)
        push_name_if_changed(recorder, false);
    ht_recorder_finish(recorder);
    ht_thread_leave();
}
