/* Lists the sites on the calling thread's stack: by their rules on x86-64, and else by backtrace(). */
#ifndef HT_STACKS_WALK_H
#define HT_STACKS_WALK_H

#include "preload/stacks/frame_tree.h"
#include "preload/stacks/stack_cache.h"

/* Frames of this library that a walk may pass without counting them. */
enum { HT_OWN_FRAMES_MAX = 16 };

/* The words of scratch memory that a walk of `depth` frames needs. */
#define HT_WALK_SCRATCH(depth) (HT_OWN_UNWINDER ? ((depth) + 1) / 2 : (depth) + HT_OWN_FRAMES_MAX + 1)

/* Called early, so that the first walk need not load a library. */
void ht_walk_prepare(void);

/* Walks up from the hook's frame, which `pending` names, and notes there each word that it relies on. The
 * trail lies in `scratch`. Returns false if memory has run out. */
bool ht_walk(ht_return_sites *sites, ht_pending_entry *pending, uint32_t depth, void *scratch,
             ht_trail *trail);

#endif
