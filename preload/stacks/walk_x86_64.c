#include "preload/stacks/walk.h"

#if HT_OWN_UNWINDER

#include <ucontext.h>

enum { WORD = 8, LOST = 0 };

/* rbp and rbx are known by where their values lie, and read only when a rule needs them. Most code uses
 * them for data, which the cache must not depend on. */
typedef struct {
    uintptr_t address;
    uintptr_t sp;
    uintptr_t bp_at;
    uintptr_t bx_at;
    ht_address_range readable;
    bool left_own_stack;
    ht_dependencies dependencies;
    ht_pending_entry *pending;
} walker;

typedef enum { CODE_ADDRESS, STACK_ADDRESS } word_kind;

void ht_walk_prepare(void)
{
}

ht_rule ht_rule_for(const ht_object *object, uintptr_t address)
{
    return ht_rule_x86_64(object, address);
}

HT_INLINE bool load(walker *walk, uintptr_t slot, word_kind kind, uintptr_t *value)
{
    if (slot == LOST || slot % WORD)
        return false;
    if (HT_UNLIKELY(!ht_address_range_has(walk->readable, slot))) {
        ht_address_range extended = walk->readable; /* a copy, so that the walker can stay in registers */
        if (!ht_readable_extend(&extended, slot))
            return false;
        walk->readable = extended;
    }
    *value = *(const uintptr_t *)slot;
    /* Only a wrong rule leads back here. */
    if (HT_UNLIKELY(slot == (uintptr_t)&walk->pending->frame[HT_RETURN_OFFSET]))
        return false;
    ht_dependencies_add(&walk->dependencies, slot, kind == STACK_ADDRESS);
    return true;
}

HT_INLINE bool leave_signal_frame(walker *walk)
{
    uintptr_t registers = walk->sp + offsetof(ucontext_t, uc_mcontext.gregs);
    walk->pending->spoiled = true; /* a signal strikes anywhere, so this stack will hardly recur */
    walk->left_own_stack = true;
    walk->bp_at = registers + REG_RBP * sizeof(greg_t);
    walk->bx_at = registers + REG_RBX * sizeof(greg_t);
    if (!load(walk, registers + REG_RSP * sizeof(greg_t), STACK_ADDRESS, &walk->sp) ||
        !load(walk, registers + REG_RIP * sizeof(greg_t), CODE_ADDRESS, &walk->address))
        return false;
    walk->address++;
    return true;
}

HT_INLINE uintptr_t saved_at(uintptr_t base, uintptr_t slot, uintptr_t unchanged)
{
    return slot == HT_SLOT_UNCHANGED ? unchanged : slot == HT_SLOT_LOST ? LOST : base - WORD * slot;
}

/* Moves to the caller's frame. False if a register is lost or memory cannot be read. */
HT_INLINE bool step(walker *walk, ht_return_site site)
{
    uintptr_t anchor = walk->sp, distance = (uintptr_t)site.words * WORD;
    if (site.kind == HT_RULE_SIGNAL)
        return leave_signal_frame(walk);
    if (site.kind != HT_RULE_SP &&
        !load(walk, site.kind == HT_RULE_BX ? walk->bx_at : walk->bp_at, STACK_ADDRESS, &anchor))
        return false;
    if (site.kind == HT_RULE_REALIGNED) {
        if (!load(walk, anchor - distance, STACK_ADDRESS, &walk->sp))
            return false;
        walk->bp_at = anchor;
    } else {
        walk->sp = anchor + distance;
        walk->bp_at = saved_at(walk->sp, site.bp_slot, walk->bp_at);
    }
    walk->bx_at = saved_at(walk->sp, site.bx_slot, walk->bx_at);
    return load(walk, walk->sp - WORD, CODE_ADDRESS, &walk->address);
}

/* Most frames are known, have a fixed size, and lie in memory that is known to be readable. This passes as
 * many of those as it can, up to `end`, in a third of the instructions. Returns the end of the sites that it
 * has stored. */
HT_INLINE uint32_t *pass_plain_frames(walker *walk, const ht_return_sites *sites, uint32_t *next,
                                      const uint32_t *end)
{
    const ht_return_site mask = {.kind = 15, .ours = 1}, plain = {.kind = HT_RULE_SP};
    ht_span known = ht_shared_span(&sites->by_address.entries);
    if (HT_UNLIKELY(walk->sp % WORD))
        return next;
    for (; next < end; next++) {
        ht_return_site site = {.bits = ht_shared_get_in(known, walk->address)};
        uintptr_t base = walk->sp + (uintptr_t)site.words * WORD;
        if (HT_UNLIKELY((site.bits & mask.bits) != plain.bits ||
                        !ht_address_range_has(walk->readable, base - WORD)))
            break;
        *next = site.id;
        walk->sp = base;
        if (site.bp_slot)
            walk->bp_at = saved_at(base, site.bp_slot, LOST);
        if (site.bx_slot)
            walk->bx_at = saved_at(base, site.bx_slot, LOST);
        walk->address = *(const uintptr_t *)(base - WORD);
        ht_dependencies_add(&walk->dependencies, base - WORD, false);
    }
    return next;
}

typedef enum { WALK_SOUND, WALK_STRAYED, WALK_NO_MEMORY } walk_outcome;

/* STRAYED: the last word read was no known code, so a script might stray from the stack. */
HT_INLINE walk_outcome walk_up(walker *walk, ht_return_sites *sites, uint32_t depth, ht_trail *trail)
{
    for (uint32_t steps = 0; steps < depth + HT_STACK_DEPTH_MAX; steps++) {
        uint32_t *next =
            pass_plain_frames(walk, sites, trail->sites + trail->count, trail->sites + depth - 1);
        trail->count = (uint32_t)(next - trail->sites);
        if (!walk->address) {
            trail->end = HT_STACK_ENTRY; /* how fiber libraries mark it */
            break;
        }
        ht_return_site site = ht_return_sites_find(sites, walk->address);
        if (!site.id)
            return WALK_NO_MEMORY;
        if (!site.ours)
            trail->sites[trail->count++] = site.id;
        if (site.kind == HT_RULE_NONE)
            return WALK_SOUND;
        if (site.kind == HT_RULE_NO_MODULE)
            break;
        if (site.kind == HT_RULE_ENTRY || trail->count == depth) {
            trail->end = site.kind == HT_RULE_ENTRY ? HT_STACK_ENTRY : HT_STACK_LIMITED;
            if (!walk->left_own_stack)
                ht_readable_keep(walk->readable);
            return WALK_SOUND;
        }
        if (!step(walk, site))
            break;
    }
    return WALK_STRAYED;
}

bool ht_walk(ht_return_sites *sites, ht_pending_entry *pending, uint32_t depth, void *scratch,
             ht_trail *trail)
{
    /* The hook's frame holds its caller's rbp, then the return address. */
    uintptr_t frame = (uintptr_t)pending->frame;
    walker walk = {
        .address = pending->frame[HT_RETURN_OFFSET],
        .sp = frame + 2 * WORD,
        .bp_at = frame,
        .bx_at = LOST,
        .readable = ht_readable_stack(frame),
        .dependencies = pending->dependencies,
        .pending = pending,
    };
    ht_dependencies_add(&walk.dependencies, frame + WORD, false);
    *trail = (ht_trail){.sites = scratch, .end = HT_STACK_CUT};
    walk_outcome outcome = walk_up(&walk, sites, depth, trail);
    pending->dependencies.count = walk.dependencies.count;
    pending->spoiled |= outcome != WALK_SOUND;
    return outcome != WALK_NO_MEMORY;
}

#endif
