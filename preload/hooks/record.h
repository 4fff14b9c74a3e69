/* How a hook records its call. All of these keep errno, unless they refuse a call. */
#ifndef HT_PRELOAD_RECORD_H
#define HT_PRELOAD_RECORD_H

#include "preload/hooks/real.h"
#include "preload/recorder/thread.h"

#define HT_HOOK __attribute__((visibility("default")))

/* The hook's own frame, where its stack starts. */
#define HT_HOOK_FRAME __builtin_frame_address(0)

/* Comes before the real call of an allocating hook. */
HT_INLINE void ht_record_prepare(void)
{
    ht_real_ensure();
    ht_this_thread.last_allocated = 0;
}

/* Comes after it. Returns `block`; or, if an enforced heap has no room, frees it and returns NULL with
 * ENOMEM. */
void *ht_record_allocation(void *block, ht_op op, size_t size, size_t alignment, const void *hook_frame);

/* Comes before the real call. */
void ht_record_free(void *block, const void *return_address);

/* Makes the real call too. `block` is not NULL. */
void *ht_record_realloc(void *block, size_t size, const void *hook_frame);

/* Adds a note among the calls. Its time and thread are filled in here. */
void ht_record_note(const ht_note *note);

#endif
