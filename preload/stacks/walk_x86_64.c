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
    ht_pending_entry *pending;
} walker;

typedef enum { CODE_ADDRESS, STACK_ADDRESS } word_kind;

void ht_walk_prepare(void)
{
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
    /* Only a wrong rule leads back here, and a script would take it for its end. */
    if (HT_UNLIKELY(slot == (uintptr_t)&walk->pending->frame[HT_RETURN_OFFSET]))
        return false;
    ht_pending_add(walk->pending, slot, kind == STACK_ADDRESS);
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

bool ht_walk(ht_return_sites *sites, ht_pending_entry *pending, uint32_t depth, void *scratch,
             ht_trail *trail)
{
    /* The hook's frame holds its caller's rbp, then the return address. */
    uintptr_t frame = (uintptr_t)pending->frame;
    walker walk = {pending->frame[HT_RETURN_OFFSET],
                   frame + 2 * WORD,
                   frame,
                   LOST,
                   ht_readable_stack(frame),
                   false,
                   pending};
    ht_pending_add(pending, frame + WORD, false);
    *trail = (ht_trail){.sites = scratch, .end = HT_STACK_CUT};
    for (uint32_t steps = 0; steps < depth + HT_STACK_DEPTH_MAX; steps++) {
        ht_return_site site = ht_return_sites_find(sites, walk.address);
        if (!site.id)
            return false;
        if (!site.ours)
            trail->sites[trail->count++] = site.id;
        if (site.kind == HT_RULE_NONE)
            return true;
        if (site.kind == HT_RULE_NO_MODULE)
            break;
        if (site.kind == HT_RULE_ENTRY || trail->count == depth) {
            trail->end = site.kind == HT_RULE_ENTRY ? HT_STACK_ENTRY : HT_STACK_LIMITED;
            if (!walk.left_own_stack)
                ht_readable_keep(walk.readable);
            return true;
        }
        if (!step(&walk, site))
            break;
        if (!walk.address) {
            trail->end = HT_STACK_ENTRY; /* how fiber libraries mark it */
            break;
        }
    }
    /* The last word read was no known code, so a script might stray from the stack. */
    pending->spoiled = true;
    return true;
}

#endif
