/* Captures the calling thread's stack and gives each distinct one an id. Thread-safe. It takes no
 * memory from malloc and no loader lock, and has no cancellation point. */
#ifndef HT_PRELOAD_STACKS_H
#define HT_PRELOAD_STACKS_H

#include <stdbool.h>
#include <stdint.h>

#include "core/calls/stack.h"
#include "core/server/procfs.h"

/* One for each trace. Its memory is from core/base/region.h; a forked child drops all of that unread
 * and creates another. */
typedef struct ht_stacks ht_stacks;

/* Told of each module and frame once, in id order, one call at a time, and before any thread is given
 * an id that depends on it. Signals are blocked meanwhile, but for the frames of a process with one
 * thread. If a handler leaves one of those by longjmp, it is told again. */
typedef struct {
    void (*define_module)(void *context, const ht_module *module, const ht_module_origin *origin);
    void (*define_frame)(void *context, const ht_frame *frame, uint32_t id);
    void *context;
} ht_stacks_listener;

/* `depth` is from 1 to HT_STACK_DEPTH_MAX. NULL if memory has run out. */
ht_stacks *ht_stacks_create(uint32_t depth, ht_stacks_listener listener);

/* Stores the id of the stack that starts at the hook's caller. `hook_frame` is the hook's
 * __builtin_frame_address(0). Frames of this library are left out. Never re-entered on one thread, but
 * a signal handler may leave it by longjmp. Keeps errno. Returns false if memory has run out. */
bool ht_stacks_capture(ht_stacks *stacks, const void *hook_frame, uint32_t *stack);

/* Called before each free for which ht_loader_may_be_unloading. This is how an unloaded module is noticed:
 * the loader frees its link map. */
void ht_stacks_note_free(ht_stacks *stacks, const void *block);

/* For where the loader's frees are not seen: forgets the modules that are no longer loaded. No other thread
 * may be loading or unloading objects meanwhile. */
void ht_stacks_note_unloads(ht_stacks *stacks);

/* Gives back the pages of the tables that grow, when tracing has stopped. Later captures may fail. */
void ht_stacks_discard(ht_stacks *stacks);

#endif
