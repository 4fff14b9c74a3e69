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
};

ht_stacks *ht_stacks_create(uint32_t depth, ht_stacks_listener listener)
{
    ht_stacks *stacks = ht_pages_map(sizeof *stacks);
    if (!stacks || !ht_frame_tree_init(&stacks->tree) || !ht_return_sites_init(&stacks->sites, listener))
        return NULL;
    stacks->depth = depth;
    ht_walk_prepare();
    return stacks;
}

/* For a stack whose trail is too long to lie on a small stack. */
static bool walk_deep(ht_stacks *stacks, ht_pending_entry *pending, uint32_t *stack)
{
    void *scratch = atomic_exchange(&stacks->spare_scratch, NULL);
    if (!scratch && !(scratch = ht_pages_map(DEEP_SCRATCH_SIZE)))
        return false;
    ht_trail trail;
    bool stored = ht_walk(&stacks->sites, pending, stacks->depth, scratch, &trail) &&
                  ht_frame_tree_intern(&stacks->tree, &stacks->sites, trail, stack);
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
        return ht_frame_tree_intern(&stacks->tree, &stacks->sites, trail, stack);
    *pending = untouched;
    return walk_deep(stacks, pending, stack);
}

static __attribute__((noinline)) bool capture_anew(ht_stacks *stacks, ht_pending_entry *pending,
                                                   uint32_t *stack)
{
    int saved_errno = errno;
    if (HT_OWN_UNWINDER)
        ht_pending_begin(pending, &stacks->cache);
    *stack = HT_NO_STACK;
    bool stored = walk(stacks, pending, stack);
    pending->spoiled |= !stored;
    ht_pending_finish(pending, *stack);
    errno = saved_errno;
    return stored;
}

bool ht_stacks_capture(ht_stacks *stacks, const void *hook_frame, uint32_t *stack)
{
    ht_pending_entry pending;
    if (!HT_OWN_UNWINDER)
        pending = (ht_pending_entry){.frame = hook_frame};
    else if (ht_stack_cache_find(&stacks->cache, hook_frame, stack, &pending))
        return true;
    return capture_anew(stacks, &pending, stack);
}

void ht_stacks_note_free(ht_stacks *stacks, const void *block, const void *return_address)
{
    /* Behind a wrapper of free, the caller is not the loader. But a program that names _r_debug has only a
     * stale copy of the loader's state. */
    bool suspect =
        ht_loader_is_unloading() || ht_address_range_has(stacks->sites.loader, (uintptr_t)return_address);
    if (HT_UNLIKELY(suspect) && ht_return_sites_unload(&stacks->sites, block))
        ht_stack_cache_forget(&stacks->cache);
}

void ht_stacks_discard(ht_stacks *stacks)
{
    ht_lock_take(&stacks->sites.lock);
    ht_frame_tree_discard(&stacks->tree);
    ht_lock_release(&stacks->sites.lock);
}
