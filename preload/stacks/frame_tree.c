#include "preload/stacks/frame_tree.h"

#include "preload/system/kernel.h"

enum { CHAIN_MAX = 3 };

/* Set beside a node's site if the frame before it is its caller. */
static const uint32_t FIRST_CALLEE = UINT32_C(1) << 31;

typedef struct {
    _Atomic uint32_t site;
    _Atomic uint32_t sibling; /* the next frame with the same caller, or 0 */
} node;

/* How far a trail has been followed inward from its end. */
typedef struct {
    ht_trail rest;
    uint32_t frame;
    uint32_t chain_end; /* the frame's last callee, if another can be chained to that; else 0 */
    ht_tree_path *path;
    uint32_t depth;
} descent;

bool ht_frame_tree_init(ht_frame_tree *tree)
{
    tree->next_frame = HT_FIRST_FRAME;
    return ht_shared_reserve(&tree->nodes, HT_FIRST_FRAME * sizeof(node)) &&
           ht_shared_table_init(&tree->branches);
}

static uint64_t branch_key(uint32_t caller, uint32_t site)
{
    return (uint64_t)caller << 32 | site;
}

HT_INLINE uint32_t next_site(const descent *at)
{
    return at->rest.sites[at->rest.count - 1];
}

HT_INLINE void step_to(descent *at, uint32_t frame)
{
    if (at->path) {
        at->path->steps[at->depth].site = next_site(at);
        at->path->steps[at->depth].frame = frame;
    }
    at->depth++;
    at->rest.count--;
    at->frame = frame;
}

/* The path counts as empty while it is being changed, in case a signal handler leaves by longjmp. */
HT_INLINE descent resume(ht_trail trail, ht_tree_path *path)
{
    uint32_t most = path && path->end == trail.end ? (uint32_t)ht_min(path->count, trail.count) : 0,
             shared = 0;
    while (shared < most && path->steps[shared].site == trail.sites[trail.count - 1 - shared])
        shared++;
    if (path) {
        path->count = 0;
        atomic_signal_fence(memory_order_seq_cst);
        path->end = trail.end;
    }
    trail.count -= shared;
    return (descent){trail, shared ? path->steps[shared - 1].frame : trail.end, 0, path, shared};
}

/* The frame that `at` calls at its next site, or 0. */
HT_INLINE uint32_t find_callee(const ht_frame_tree *tree, ht_span span, descent *at)
{
    const node *nodes = span.base;
    size_t count = span.size / sizeof *nodes;
    uint32_t site = next_site(at), callee = at->frame + 1;
    at->chain_end = 0;
    if (callee < count && nodes[callee].site & FIRST_CALLEE) {
        for (unsigned links = 1; callee < count; links++) {
            if ((nodes[callee].site & ~FIRST_CALLEE) == site)
                return callee;
            uint32_t sibling = nodes[callee].sibling;
            if (links == CHAIN_MAX)
                break;
            if (!sibling) {
                at->chain_end = callee;
                return 0;
            }
            callee = sibling;
        }
    }
    return (uint32_t)ht_shared_get(&tree->branches, branch_key(at->frame, site));
}

HT_INLINE void descend(const ht_frame_tree *tree, descent *at)
{
    ht_span span = ht_shared_span(&tree->nodes);
    for (uint32_t callee; at->rest.count > 0 && (callee = find_callee(tree, span, at));)
        step_to(at, callee);
}

/* With one to spare, for a frame that is told again. */
static size_t node_bytes_needed(const ht_frame_tree *tree, const descent *at)
{
    return ((size_t)tree->next_frame + at->rest.count + 1) * sizeof(node);
}

static bool make_room(ht_frame_tree *tree, const descent *at)
{
    size_t size = node_bytes_needed(tree, at);
    return !tree->discarded && size / sizeof(node) < UINT32_MAX && ht_shared_reserve(&tree->nodes, size) &&
           ht_shared_make_room(&tree->branches);
}

static uint32_t announce(ht_frame_tree *tree, const ht_stacks_listener *listener)
{
    uint32_t id = tree->announced_id = tree->next_frame;
    atomic_signal_fence(memory_order_seq_cst);
    listener->define_frame(listener->context, &tree->announced, id);
    tree->next_frame = id + 1;
    atomic_signal_fence(memory_order_seq_cst);
    return id;
}

/* Adds the rest of the trail, for which there is room. The link to its first frame comes last: it is what
 * lets others in. So if this is left by longjmp, all that remains is frames that nothing leads to. */
HT_INLINE void extend(ht_frame_tree *tree, const ht_return_sites *sites, descent *at)
{
    if (HT_UNLIKELY(tree->announced_id == tree->next_frame))
        announce(tree, &sites->listener);
    node *nodes = ht_shared_span(&tree->nodes).base;
    uint64_t key = branch_key(at->frame, next_site(at));
    uint32_t first = tree->next_frame;
    while (at->rest.count > 0) {
        tree->announced = ht_return_sites_frame(sites, next_site(at), at->frame);
        atomic_signal_fence(memory_order_seq_cst);
        uint32_t id = announce(tree, &sites->listener);
        atomic_store_explicit(&nodes[id].site, next_site(at) | (id == first ? 0 : FIRST_CALLEE),
                              memory_order_relaxed);
        step_to(at, id);
    }
    if (at->chain_end)
        atomic_store_explicit(&nodes[at->chain_end].sibling, first, memory_order_release);
    else
        ht_shared_set(&tree->branches, key, first);
}

/* The lock's two system calls would cost as much as all the rest. A lone thread needs it only to grow the
 * tables. */
static bool needs_lock(const ht_frame_tree *tree, const descent *at)
{
    return !HT_SINGLE_THREADED || tree->discarded ||
           node_bytes_needed(tree, at) > ht_shared_span(&tree->nodes).size ||
           !ht_shared_has_room(&tree->branches);
}

ht_interned ht_frame_tree_intern(ht_frame_tree *tree, ht_return_sites *sites, ht_trail trail,
                                 ht_tree_path *last, uint32_t *stack)
{
    descent at = resume(trail, last);
    descend(tree, &at);
    ht_interned outcome = at.rest.count ? HT_STACK_NEW : HT_STACK_KNOWN;
    bool locks = at.rest.count && needs_lock(tree, &at);
    if (locks) {
        ht_lock_take(&sites->lock);
        descend(tree, &at);
        outcome = at.rest.count && !make_room(tree, &at) ? HT_STACK_NO_MEMORY : outcome;
    }
    if (at.rest.count && outcome == HT_STACK_NEW)
        extend(tree, sites, &at);
    if (locks)
        ht_lock_release(&sites->lock);
    atomic_signal_fence(memory_order_seq_cst);
    if (last)
        last->count = at.depth;
    *stack = at.frame;
    return outcome;
}

void ht_frame_tree_discard(ht_frame_tree *tree)
{
    tree->discarded = true;
    ht_shared_discard(&tree->nodes);
    ht_shared_discard(&tree->branches.entries);
}
