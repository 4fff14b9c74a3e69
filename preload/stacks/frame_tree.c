#include "preload/stacks/frame_tree.h"

typedef _Atomic uint32_t next_site;

bool ht_frame_tree_init(ht_frame_tree *tree)
{
    tree->next_frame = HT_FIRST_FRAME;
    return ht_shared_reserve(&tree->next_sites, HT_FIRST_FRAME * sizeof(next_site)) &&
           ht_shared_table_init(&tree->branches);
}

static uint64_t branch_key(uint32_t caller, uint32_t site)
{
    return (uint64_t)caller << 32 | site;
}

/* Follows known frames inward from `frame`, taking them off the trail. Returns the last. */
static uint32_t descend(const ht_frame_tree *tree, ht_trail *trail, uint32_t frame)
{
    ht_span span = ht_shared_span(&tree->next_sites);
    const next_site *next_sites = span.base;
    uint32_t count = trail->count;
    for (; count > 0 && frame < span.size / sizeof *next_sites; count--) {
        uint32_t site = trail->sites[count - 1];
        if (atomic_load_explicit(&next_sites[frame], memory_order_acquire) == site) {
            frame++;
            continue;
        }
        uint32_t callee = (uint32_t)ht_shared_get(&tree->branches, branch_key(frame, site));
        if (!callee)
            break;
        frame = callee;
    }
    trail->count = count;
    return frame;
}

/* Adds the rest of the trail below `*frame`. The branch comes last: it is what lets others in. */
static bool extend(ht_frame_tree *tree, const ht_return_sites *sites, ht_trail trail, uint32_t *frame)
{
    size_t frame_count = (size_t)tree->next_frame + trail.count;
    if (tree->discarded || frame_count > UINT32_MAX ||
        !ht_shared_reserve(&tree->next_sites, frame_count * sizeof(next_site)))
        return false;
    next_site *next_sites = ht_shared_span(&tree->next_sites).base;
    uint64_t key = branch_key(*frame, trail.sites[trail.count - 1]);
    uint32_t first = tree->next_frame;
    while (trail.count > 0) {
        uint32_t site = trail.sites[--trail.count];
        ht_frame callee = ht_return_sites_frame(sites, site, *frame);
        sites->listener.define_frame(sites->listener.context, &callee);
        if (tree->next_frame != first)
            atomic_store_explicit(&next_sites[*frame], site, memory_order_relaxed);
        *frame = tree->next_frame++;
    }
    return ht_shared_set(&tree->branches, key, first);
}

bool ht_frame_tree_intern(ht_frame_tree *tree, ht_return_sites *sites, ht_trail trail, uint32_t *stack)
{
    *stack = descend(tree, &trail, trail.end);
    if (trail.count == 0)
        return true;
    ht_lock_take(&sites->lock);
    *stack = descend(tree, &trail, *stack);
    bool stored = trail.count == 0 || extend(tree, sites, trail, stack);
    ht_lock_release(&sites->lock);
    return stored;
}

void ht_frame_tree_discard(ht_frame_tree *tree)
{
    tree->discarded = true;
    ht_shared_discard(&tree->next_sites);
    ht_shared_discard(&tree->branches.entries);
}
