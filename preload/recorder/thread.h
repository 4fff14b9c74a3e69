/* What each thread keeps: its number and name, and whether it is inside the recorder already. */
#ifndef HT_PRELOAD_THREAD_H
#define HT_PRELOAD_THREAD_H

#include "preload/recorder/lifecycle.h"

typedef struct {
    /* Set while a hook records, which leaves out the real call. It points at a mark in that hook's frame. */
    volatile uintptr_t *volatile hook_frame;
    volatile bool pushing; /* it may hold a ticket */
    bool ours;             /* its calls are the recorder's own doing: forward them and say nothing */

    uint32_t generation; /* of the recorder that numbered it */
    uint64_t named_ms;   /* when it last looked at its name; UINT64_MAX makes its next call look */
    uint32_t early_looks;
    uint32_t idle_looks;
    bool ended;                           /* the trace has been told so */
    ht_thread_name name;                  /* as the trace has it */
    char given_name[HT_THREAD_NAME_SIZE]; /* as the program last set it; empty if it has not */
    bool called_exit;                     /* or a child of vfork did, which shares this memory */

    /* For allocators that build one hook from another, such as calloc from malloc: a hook can tell from
     * these that an inner one has recorded its call. */
    uint64_t last_allocated;
    uint64_t deleting;
    uint64_t resizing;
    bool resizing_reused;
} ht_thread_state;

/* Initial-exec and with no destructor: reaching it never allocates, and it lasts as long as the thread. */
extern _Thread_local ht_thread_state ht_this_thread
    __attribute__((tls_model("initial-exec"), visibility("hidden")));

/* A hook was entered while `hook_frame` was set. Returns true if that earlier hook was left by longjmp;
 * otherwise counts this call as unrecorded. */
bool ht_thread_recover(uintptr_t frame);

HT_INLINE uintptr_t ht_thread_mark_value(const volatile uintptr_t *mark)
{
    return (uintptr_t)mark ^ HT_GOLDEN;
}

/* The recorder, or NULL if this call is not to be recorded. `mark` is a variable of the caller's. */
HT_INLINE ht_recorder *ht_thread_enter(volatile uintptr_t *mark)
{
    if (HT_UNLIKELY(ht_this_thread.ours) ||
        (HT_UNLIKELY(ht_this_thread.hook_frame) && !ht_thread_recover((uintptr_t)mark)))
        return NULL;
    for (;;) {
        *mark = ht_thread_mark_value(mark);
        ht_this_thread.hook_frame = mark;
        /* Only now: a signal handler that forks from here on leaves the recorder mapped for us. */
        ht_recorder *recorder = atomic_load_explicit(&ht_this_lifecycle->recorder, memory_order_acquire);
        if (HT_LIKELY(recorder))
            return recorder;
        ht_this_thread.hook_frame = NULL;
        if (!ht_lifecycle_start())
            return NULL;
    }
}

HT_INLINE void ht_thread_leave(void)
{
    atomic_signal_fence(memory_order_seq_cst);
    ht_this_thread.hook_frame = NULL;
}

HT_INLINE void ht_thread_push_as_is(ht_recorder *recorder, const ht_request *request)
{
    ht_this_thread.pushing = true;
    ht_queue_push(&recorder->queue, request);
    ht_this_thread.pushing = false;
}

void ht_thread_introduce_and_push(ht_recorder *recorder, ht_request request);

/* Pushes a call under this thread's number. Its name is looked at again whenever the clock has moved. */
HT_INLINE void ht_thread_push(ht_recorder *recorder, ht_request *request)
{
    request->thread = ht_this_thread.name.id;
    if (HT_LIKELY(ht_this_thread.generation == recorder->generation &&
                  ht_this_thread.named_ms == ht_request_time(request)))
        ht_thread_push_as_is(recorder, request);
    else
        ht_thread_introduce_and_push(recorder, *request);
}

/* For the thread that has just made the recorder, while system calls are still safe. */
void ht_thread_start(void);

/* For a forked child: drops the recorder, which may be NULL, and all else that was the parent's. */
void ht_thread_leave_parent(ht_recorder *recorder);

/* The program has named a thread, maybe another one. */
void ht_thread_note_name(pthread_t thread, const char *name);

/* Some of the program's calls will not reach the hooks. Each trace of this image will say so, with the next
 * call. */
void ht_thread_note_unseen_allocator(void);

/* The thread is about to call _exit. Safe in a signal handler and in a child of vfork. */
void ht_thread_note_exit(int status);

/* Each trace of this image will have these notes, with the next call. They must last. */
void ht_thread_note_description(const ht_note *notes, size_t count);

void ht_thread_note_idle_from(const void *caller);

/* For the hook of free, given NULL. glibc calls that as a thread ends, which is also a last chance to see
 * its name. */
#define ht_thread_note_idle() ht_thread_note_idle_from(__builtin_return_address(0))

/* Finishes the recorder from the thread that is exiting. */
void ht_thread_finish(ht_recorder *recorder);

#endif
