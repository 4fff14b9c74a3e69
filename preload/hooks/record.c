#include "preload/hooks/record.h"

#include <errno.h>

#include "preload/recorder/resizes.h"

HT_INLINE ht_request request_for(const ht_recorder *recorder, ht_op op, const void *block)
{
    return (ht_request){.time_and_kind = (ht_clock_ms() - recorder->start_ms) << 8 | op,
                        .address = (uintptr_t)block};
}

HT_INLINE uint32_t capture_stack(ht_recorder *recorder, const void *hook_frame)
{
    uint32_t stack = HT_NO_STACK;
    if (recorder->stacks && HT_UNLIKELY(!ht_stacks_capture(recorder->stacks, hook_frame, &stack)))
        ht_recorder_stop(recorder, HT_STOP_NO_MEMORY);
    return stack;
}

HT_INLINE void *resize_really(const ht_resize_call *call)
{
    return HT_UNLIKELY(call->rallocx) ? call->rallocx(call->block, call->size, call->flags)
                                      : ht_real.realloc(call->block, call->size);
}

/* The real call is made under the lock, so that no other call can take the room meanwhile. Either
 * `resize` is that call, or `block` is what an allocation has returned already. */
static HT_COLD void *enforce(ht_recorder *recorder, ht_request request, void *block,
                             const ht_resize_call *resize)
{
    ht_call call = ht_request_call(&request, 0);
    ht_lock_take(&recorder->enforcing);
    bool fits = (resize && call.size == 0) || ht_in_process_fits(recorder->in_process, &call);
    ht_this_thread.ours = true;
    if (fits && resize)
        block = resize_really(resize);
    else if (!fits && !resize)
        ht_real.free(block);
    ht_this_thread.ours = false;
    request.address = fits ? (uintptr_t)block : 0;
    ht_thread_push(recorder, &request);
    ht_lock_release(&recorder->enforcing);
    if (!fits)
        errno = ENOMEM;
    return fits ? block : NULL;
}

/* A signal handler was given the address that the realloc it interrupted has just given up. Its calls
 * on that address cannot be put in order. */
static HT_COLD void lose_call_amid_realloc(ht_recorder *recorder, bool allocates)
{
    ht_this_thread.resizing_reused = allocates;
    ht_header_count_unrecorded(recorder->header);
}

static void keep_chosen(ht_recorder *recorder, const void *block)
{
    if (block && !ht_sampler_keep((uintptr_t)block))
        ht_recorder_stop(recorder, HT_STOP_NO_MEMORY);
}

/* Whether a sampled recording takes a call that has returned `block`, which may be NULL. */
static __attribute__((noinline)) bool choose(ht_recorder *recorder, const void *block, size_t size)
{
    bool chosen = ht_sampler_choose(size);
    if (chosen)
        keep_chosen(recorder, block);
    return chosen;
}

HT_INLINE void *record_allocation(void *block, ht_op op, size_t size, size_t alignment,
                                  const void *hook_frame)
{
    ht_thread_state *thread = &ht_this_thread;
    uint64_t address = (uintptr_t)block;
    volatile uintptr_t mark;
    ht_recorder *recorder;
    if (HT_UNLIKELY(address == thread->last_allocated && block)) {
        ht_sampler_note_nesting();
        return block;
    }
    if (!(recorder = ht_thread_enter(&mark)))
        return block;
    if (HT_UNLIKELY(ht_sampler_is_on()) && !choose(recorder, block, size)) {
        /* It is left out. */
    } else if (HT_UNLIKELY(address == thread->resizing && block)) {
        lose_call_amid_realloc(recorder, true);
    } else if (HT_LIKELY(!recorder->queue.stopped)) {
        ht_request request = request_for(recorder, op, block);
        request.size = size;
        request.extra = alignment;
        request.stack = capture_stack(recorder, hook_frame);
        if (!HT_SINGLE_THREADED && HT_UNLIKELY(ht_resize_claimed(address) && block))
            ht_resize_await(address);
        if (HT_UNLIKELY(recorder->enforce) && block)
            block = enforce(recorder, request, block, NULL);
        else
            ht_thread_push(recorder, &request);
    } else {
        ht_recorder_discard_stacks(recorder);
    }
    thread->last_allocated = (uintptr_t)block;
    thread->deleting = 0;
    ht_thread_leave();
    return block;
}

void *ht_record_allocation(void *block, ht_op op, size_t size, size_t alignment, const void *hook_frame)
{
    return record_allocation(block, op, size, alignment, hook_frame);
}

void *ht_record_malloc(size_t size)
{
    ht_record_prepare();
    return ht_returning(record_allocation(ht_real.malloc(size), HT_MALLOC, size, 0, HT_HOOK_FRAME));
}

static HT_COLD void push_enforced(ht_recorder *recorder, ht_request request)
{
    ht_lock_take(&recorder->enforcing);
    ht_thread_push(recorder, &request);
    ht_lock_release(&recorder->enforcing);
}

/* Comes before the real call. */
HT_INLINE void record_free(void *block, const void *return_address)
{
    ht_thread_state *thread = &ht_this_thread;
    uint64_t address = (uintptr_t)block;
    thread->last_allocated = address == thread->last_allocated ? 0 : thread->last_allocated;
    volatile uintptr_t mark;
    ht_recorder *recorder;
    if (HT_UNLIKELY(address == thread->deleting) || !(recorder = ht_thread_enter(&mark)))
        return;
    if (HT_UNLIKELY(ht_loader_may_be_unloading(recorder->loader, return_address)) && recorder->stacks &&
        !recorder->queue.stopped)
        ht_stacks_note_free(recorder->stacks, block);
    if (HT_UNLIKELY(ht_sampler_is_on()) && !ht_sampler_drop(address)) {
        /* Its allocation was left out. */
    } else if (HT_UNLIKELY(address == thread->resizing) && thread->resizing_reused) {
        lose_call_amid_realloc(recorder, false);
    } else if (HT_LIKELY(!recorder->queue.stopped)) {
        ht_request request = request_for(recorder, HT_FREE, block);
        if (HT_UNLIKELY(recorder->enforce))
            push_enforced(recorder, request);
        else
            ht_thread_push(recorder, &request);
    }
    ht_thread_leave();
}

void ht_record_free(void *block, const void *caller)
{
    if (!block) {
        ht_thread_note_idle();
        return;
    }
    ht_real_ensure();
    record_free(block, caller);
    ht_this_thread.deleting = (uintptr_t)block;
    ht_real.free(block);
    ht_this_thread.deleting = 0;
}

void ht_record_release_now(void *block, uintptr_t second, uintptr_t third, ht_release_function *release)
{
    if (block)
        record_free(block, NULL);
    ht_this_thread.deleting = (uintptr_t)block;
    release(block, second, third);
    ht_this_thread.deleting = 0;
}

/* Records a realloc that has been made or, on an enforced heap, makes it. */
static void *finish_realloc(const ht_resize_call *call, void *result, bool made, const void *hook_frame)
{
    volatile uintptr_t mark;
    ht_recorder *recorder = ht_thread_enter(&mark);
    if (!recorder)
        return made ? result : resize_really(call);
    ht_request request = request_for(recorder, HT_REALLOC, result);
    request.size = call->size;
    request.extra = (uintptr_t)call->block;
    if (!recorder->queue.stopped)
        request.stack = capture_stack(recorder, hook_frame);
    if (made && HT_UNLIKELY(recorder->enforce)) {
        push_enforced(recorder, request);
    } else if (made) {
        if (result && result != call->block && !HT_SINGLE_THREADED)
            ht_resize_await((uintptr_t)result);
        ht_thread_push(recorder, &request);
    } else {
        result = enforce(recorder, request, NULL, call);
    }
    ht_thread_leave();
    return result;
}

/* Forgets a block that is about to be resized, while its address is still ours. Returns whether it had been
 * chosen. */
static bool drop_for_resize(const void *block)
{
    volatile uintptr_t mark;
    if (!ht_thread_enter(&mark))
        return false;
    bool was_chosen = ht_sampler_is_on() && ht_sampler_drop((uintptr_t)block);
    ht_thread_leave();
    return was_chosen;
}

/* The new block has its own chance, whatever the old one had. If only the old one was chosen, the trace gets
 * a realloc to 0 bytes; so a real one is written as a free. `nested`: an inner hook has seen the new block.
 */
static void finish_sampled_realloc(const ht_resize_call *call, void *result, bool was_chosen, bool nested,
                                   const void *hook_frame)
{
    volatile uintptr_t mark;
    ht_recorder *recorder = ht_thread_enter(&mark);
    if (!recorder)
        return;
    bool failed = !result && call->size;
    bool chosen = !nested && ht_sampler_is_on() && choose(recorder, result, call->size);
    if (was_chosen && failed) {
        keep_chosen(recorder, call->block);
    } else if (was_chosen && !chosen) {
        bool freed = nested || !call->size;
        ht_request request = request_for(recorder, freed ? HT_FREE : HT_REALLOC, freed ? call->block : NULL);
        request.extra = freed ? 0 : (uintptr_t)call->block;
        ht_thread_push(recorder, &request);
    }
    ht_thread_leave();
    if (chosen)
        finish_realloc(call, result, true, hook_frame);
}

static __attribute__((noinline)) void *resize_sampled(const ht_resize_call *call, const void *hook_frame)
{
    bool was_chosen = drop_for_resize(call->block);
    ht_sampler_close();
    void *result = resize_really(call);
    bool nested = result && (uintptr_t)result == ht_this_thread.last_allocated;
    if (nested)
        ht_sampler_note_nesting();
    finish_sampled_realloc(call, result, was_chosen, nested, hook_frame);
    return result;
}

void ht_record_resize_in_place(void *block, size_t size, const void *hook_frame)
{
    ht_resize_call call = {.block = block, .size = size};
    /* First, since that starts a forked child's recorder and sampler. */
    bool was_chosen = drop_for_resize(block);
    if (ht_sampler_is_on())
        finish_sampled_realloc(&call, block, was_chosen, false, hook_frame);
    else
        finish_realloc(&call, block, true, hook_frame);
}

void *ht_record_realloc(const ht_resize_call *call, const void *hook_frame)
{
    void *block = call->block;
    ht_thread_state *thread = &ht_this_thread;
    const ht_recorder *recorder = thread->ours ? NULL : ht_lifecycle_recorder();
    if (!recorder)
        return resize_really(call);
    if (HT_UNLIKELY(recorder->enforce))
        return finish_realloc(call, NULL, false, hook_frame);

    /* A claim still held here was left by longjmp, or is that of the realloc that we interrupt. */
    bool threaded = !HT_SINGLE_THREADED;
    if (threaded && HT_UNLIKELY(thread->resizing))
        ht_resize_release(thread->resizing);
    thread->resizing = (uintptr_t)block;
    thread->resizing_reused = false;
    if (threaded)
        ht_resize_claim((uintptr_t)block);

    void *result;
    if (HT_UNLIKELY(ht_sampler_is_on())) {
        result = resize_sampled(call, hook_frame);
    } else {
        result = resize_really(call);
        if (HT_LIKELY(!result || (uintptr_t)result != thread->last_allocated))
            finish_realloc(call, result, true, hook_frame);
    }

    if (threaded)
        ht_resize_release((uintptr_t)block);
    thread->resizing = 0;
    thread->last_allocated = (uintptr_t)result;
    return result;
}

void ht_record_note_from(const ht_note *note, const void *hook_frame)
{
    ht_real_ensure();
    volatile uintptr_t mark;
    ht_recorder *recorder = ht_thread_enter(&mark);
    if (!recorder)
        return;
    ht_request request = ht_note_request(note, ht_clock_ms() - recorder->start_ms);
    if (hook_frame && !recorder->queue.stopped)
        request.stack = capture_stack(recorder, hook_frame);
    ht_thread_push(recorder, &request);
    ht_thread_leave();
}
