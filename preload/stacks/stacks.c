#include "preload/stacks/stacks.h"

#include <errno.h>

#include "preload/stacks/walk.h"

enum { DEEP_SCRATCH_SIZE = HT_WALK_SCRATCH(HT_STACK_DEPTH_MAX) * sizeof(void *) };

struct ht_stacks {
    uint32_t depth;
    _Atomic(void *) spare_scratch;
    ht_frame_tree tree;
    ht_return_sites sites;
    ht_stack_cache cache;
    ht_tree_path last_path; /* belongs to the cache's writer */
};

/* Under recursion from several places every stack is new, and the cache only costs. A thread does without it
 * from this many new stacks in a row until it meets a known one. */
enum { NEW_STACKS_TO_BYPASS = 32 };

static _Thread_local uint32_t new_stacks_in_a_row __attribute__((tls_model("initial-exec")));

ht_stacks *ht_stacks_create(uint32_t depth, ht_stacks_listener listener)
{
    ht_stacks *stacks = ht_pages_map(sizeof *stacks);
    if (!stacks || !ht_frame_tree_init(&stacks->tree) || !ht_return_sites_init(&stacks->sites, listener))
        return NULL;
    stacks->depth = depth;
    ht_walk_prepare();
    return stacks;
}

static bool intern(ht_stacks *stacks, const ht_pending_entry *pending, ht_trail trail, uint32_t *stack)
{
    ht_tree_path *last = pending->cache ? &stacks->last_path : NULL;
    ht_interned outcome = ht_frame_tree_intern(&stacks->tree, &stacks->sites, trail, last, stack);
    new_stacks_in_a_row = outcome == HT_STACK_NEW ? new_stacks_in_a_row + 1 : 0;
    return outcome != HT_STACK_NO_MEMORY;
}

/* For a stack whose trail is too long to lie on a small stack. */
static bool walk_deep(ht_stacks *stacks, ht_pending_entry *pending, uint32_t *stack)
{
    void *scratch = atomic_exchange(&stacks->spare_scratch, NULL);
    if (!scratch && !(scratch = ht_pages_map(DEEP_SCRATCH_SIZE)))
        return false;
    ht_trail trail;
    bool stored = ht_walk(&stacks->sites, pending, stacks->depth, scratch, &trail) &&
                  intern(stacks, pending, trail, stack);
    ht_pages_unmap(atomic_exchange(&stacks->spare_scratch, scratch), DEEP_SCRATCH_SIZE);
    return stored;
}

static bool walk(ht_stacks *stacks, ht_pending_entry *pending, uint32_t *stack)
{
    void *scratch[HT_WALK_SCRATCH(HT_STACK_DEPTH_DEFAULT)];
    uint32_t depth = (uint32_t)ht_min(stacks->depth, HT_STACK_DEPTH_DEFAULT);
    ht_pending_entry untouched = *pending;
    ht_trail trail;
    if (!ht_walk(&stacks->sites, pending, depth, scratch, &trail))
        return false;
    if (trail.end != HT_STACK_LIMITED || depth == stacks->depth)
        return intern(stacks, pending, trail, stack);
    *pending = untouched;
    return walk_deep(stacks, pending, stack);
}

static __attribute__((noinline)) bool capture_anew(ht_stacks *stacks, ht_pending_entry *pending,
                                                   uint32_t *stack)
{
    int saved_errno = errno;
    if (HT_OWN_UNWINDER)
        ht_pending_begin(pending, &stacks->cache);
    if (new_stacks_in_a_row >= NEW_STACKS_TO_BYPASS)
        pending->dependencies.room = 0;
    *stack = HT_NO_STACK;
    bool stored = walk(stacks, pending, stack);
    pending->spoiled |= !stored;
    ht_pending_finish(pending, *stack);
    ht_return_sites_end_walk();
    errno = saved_errno;
    return stored;
}

bool ht_stacks_capture(ht_stacks *stacks, const void *hook_frame, uint32_t *stack)
{
    ht_pending_entry pending;
    if (!HT_OWN_UNWINDER || HT_UNLIKELY(new_stacks_in_a_row >= NEW_STACKS_TO_BYPASS)) {
        pending = (ht_pending_entry){.frame = hook_frame};
    } else if (ht_stack_cache_find(&stacks->cache, hook_frame, stack, &pending)) {
        new_stacks_in_a_row = 0;
        return true;
    }
    return capture_anew(stacks, &pending, stack);
}

void ht_stacks_note_free(ht_stacks *stacks, const void *block)
{
    if (ht_return_sites_unload(&stacks->sites, block))
        ht_stack_cache_forget(&stacks->cache);
}

void ht_stacks_note_unloads(ht_stacks *stacks)
{
    ht_lock_take(&stacks->sites.lock);
    for (const void *token; (token = ht_modules_find_unloaded(&stacks->sites.modules));) {
        ht_lock_release(&stacks->sites.lock);
        ht_stacks_note_free(stacks, token);
        ht_lock_take(&stacks->sites.lock);
    }
    ht_lock_release(&stacks->sites.lock);
}

void ht_stacks_discard(ht_stacks *stacks)
{
    ht_lock_take(&stacks->sites.lock);
    ht_frame_tree_discard(&stacks->tree);
    ht_lock_release(&stacks->sites.lock);
}
