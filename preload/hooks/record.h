/* How a hook records its call. All of these keep errno, unless they refuse a call. */
#ifndef HT_PRELOAD_RECORD_H
#define HT_PRELOAD_RECORD_H

#include "preload/hooks/real.h"
#include "preload/recorder/thread.h"
#include "preload/sampler/sampler.h"

#define HT_HOOK __attribute__((visibility("default")))

/* The long way of a hook, which the hook ends in. Set apart, it lets the short way do without a frame. */
#define HT_LONG_WAY static __attribute__((noinline))

/* The hook's own frame, where its stack starts. */
#define HT_HOOK_FRAME __builtin_frame_address(0)

/* Keeps the hook's frame alive while its stack is captured, by ruling out a tail call. */
HT_INLINE void *ht_returning(void *block)
{
    __asm__ volatile("" : "+r"(block));
    return block;
}

/* Comes before the real call of an allocating hook. */
HT_INLINE void ht_record_prepare(void)
{
    ht_real_ensure();
    ht_this_thread.last_allocated = 0;
}

/* Comes after it. Returns `block`; or, if an enforced heap has no room, frees it and returns NULL with
 * ENOMEM. */
void *ht_record_allocation(void *block, ht_op op, size_t size, size_t alignment, const void *hook_frame);

/* The long ways of the two commonest hooks, with the real call. They save a frame. */
void *ht_record_malloc(size_t size);
void ht_record_free(void *block, const void *caller);

/* Every other way to free takes at most three word-sized arguments, in registers, so one type forwards them
 * all. */
typedef void ht_release_function(void *block, uintptr_t second, uintptr_t third);

void ht_record_release_now(void *block, uintptr_t second, uintptr_t third, ht_release_function *release);

/* Records a free, unless `block` is NULL, and makes the real call. */
HT_INLINE void ht_record_release(ht_release_function *release, void *block, uintptr_t second, uintptr_t third)
{
    if (ht_sampler_skips_free(block))
        release(block, second, third);
    else
        ht_record_release_now(block, second, third, release);
}

typedef struct {
    void *block; /* not NULL */
    size_t size;
    void *(*rallocx)(void *block, size_t size, int flags); /* NULL for realloc */
    int flags;
} ht_resize_call;

/* Makes the real call too. */
void *ht_record_realloc(const ht_resize_call *call, const void *hook_frame);

/* Comes after the real call, so even an enforced heap cannot refuse it. */
void ht_record_resize_in_place(void *block, size_t size, const void *hook_frame);

/* Adds a note among the calls. Its time and thread are filled in here, and its stack unless `hook_frame` is
 * NULL. */
void ht_record_note_from(const ht_note *note, const void *hook_frame);

static inline void ht_record_note(const ht_note *note)
{
    ht_record_note_from(note, NULL);
}

#endif
