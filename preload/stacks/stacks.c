#include "preload/stacks/stacks.h"

#include <errno.h>

#include "preload/stacks/walk.h"

enum { DEEP_SCRATCH_SIZE = HT_WALK_SCRATCH(HT_STACK_DEPTH_MAX) * sizeof(void *) };

struct ht_stacks {
    uint32_t depth;
    _Atomic(void *) spare_scratch;
    ht_tree tree;
    ht_sites sites;
    ht_memo memo;
};

ht_stacks *ht_stacks_create(uint32_t depth, ht_stacks_listener listener)
{
    ht_stacks *stacks = ht_pages_map(sizeof *stacks);
    if (!stacks || !ht_frame_tree_init(&stacks->tree) || !ht_sites_init(&stacks->sites, listener))
        return NULL;
    stacks->depth = depth;
    ht_walk_prepare();
    return stacks;
}

/* For a stack whose trail is too long to lie on a small stack. */
static bool walk_deep(ht_stacks *stacks, ht_draft *draft, uint32_t *stack)
{
    void *scratch = atomic_exchange(&stacks->spare_scratch, NULL);
    if (!scratch && !(scratch = ht_pages_map(DEEP_SCRATCH_SIZE)))
        return false;
    ht_trail trail;
    bool stored = ht_walk(&stacks->sites, draft, stacks->depth, scratch, &trail) &&
                  ht_tree_intern(&stacks->tree, &stacks->sites, trail, stack);
    ht_pages_unmap(atomic_exchange(&stacks->spare_scratch, scratch), DEEP_SCRATCH_SIZE);
    return stored;
}

static bool walk(ht_stacks *stacks, ht_draft *draft, uint32_t *stack)
{
    void *scratch[HT_WALK_SCRATCH(HT_STACK_DEPTH_DEFAULT)];
    uint32_t depth = (uint32_t)ht_min(stacks->depth, HT_STACK_DEPTH_DEFAULT);
    ht_draft untouched = *draft;
    ht_trail trail;
    if (!ht_walk(&stacks->sites, draft, depth, scratch, &trail))
        return false;
    if (trail.end != HT_STACK_LIMITED || depth == stacks->depth)
        return ht_tree_intern(&stacks->tree, &stacks->sites, trail, stack);
    *draft = untouched;
    return walk_deep(stacks, draft, stack);
}

static __attribute__((noinline)) bool capture_anew(ht_stacks *stacks, ht_draft *draft, uint32_t *stack)
{
    int saved_errno = errno;
    if (HT_OWN_UNWINDER)
        ht_draft_begin(draft, &stacks->memo);
    *stack = HT_NO_STACK;
    bool stored = walk(stacks, draft, stack);
    draft->spoiled |= !stored;
    ht_draft_finish(draft, *stack);
    errno = saved_errno;
    return stored;
}

bool ht_stacks_capture(ht_stacks *stacks, const void *hook_frame, uint32_t *stack)
{
    ht_draft draft;
    if (!HT_OWN_UNWINDER)
        draft = (ht_draft){.frame = hook_frame};
    else if (ht_memo_find(&stacks->memo, hook_frame, stack, &draft))
        return true;
    return capture_anew(stacks, &draft, stack);
}

void ht_stacks_note_free(ht_stacks *stacks, const void *block, const void *return_address)
{
    if (HT_UNLIKELY(ht_range_has(stacks->sites.loader, (uintptr_t)return_address)) &&
        ht_sites_unload(&stacks->sites, block))
        ht_memo_forget(&stacks->memo);
}
