#include "preload/recorder/thread_end.h"

#include <execinfo.h>
#include <gnu/libc-version.h>
#include <stdatomic.h>

#include "preload/stacks/rule.h"

#pragma weak gnu_get_libc_version

/* The outermost frames are clone and start_thread, which older versions have in libpthread. */
enum { FRAMES_MAX = 10, OUTER_FRAMES = 2, KNOWN_CALLERS = 251 };

static ht_object libc;
static atomic_bool is_prepared;

/* Callers that have been seen below the program's own frames, and so need no second look. */
static _Atomic uintptr_t ordinary_callers[KNOWN_CALLERS];

bool ht_thread_end_prepare(bool has_stacks)
{
    /* The string lies in the C library, whereas a function's address may be a stub in the program. */
    is_prepared = (HT_OWN_UNWINDER || has_stacks) && ht_loader_find((uintptr_t)gnu_get_libc_version(), &libc);
    return is_prepared;
}

#if HT_OWN_UNWINDER

static bool is_readable(ht_address_range stack, const uintptr_t *word)
{
    return ht_address_range_has(stack, (uintptr_t)word) || ht_readable((uintptr_t)word, sizeof *word);
}

/* Follows only our rules and the C library's. Even those can lead off the stack: a coroutine returns to the
 * very start of a function, and so gets the rule of whatever lies before that. */
static __attribute__((noinline)) bool is_called_by_libc_alone(const void *caller)
{
    const uintptr_t *frame = __builtin_frame_address(0), *sp = frame + 2;
    uintptr_t bp = frame[0];
    ht_address_range stack = ht_readable_stack((uintptr_t)frame);
    bool in_libc = false;
    for (unsigned i = 0; i < FRAMES_MAX; i++) {
        ht_object object = libc;
        in_libc |= sp[-1] == (uintptr_t)caller;
        if (in_libc ? !ht_address_range_has(libc.extent, sp[-1]) : !ht_loader_find(sp[-1], &object))
            return false;
        ht_rule rule = ht_rule_for(&object, sp[-1]);
        if (rule.kind == HT_RULE_ENTRY)
            return in_libc;
        if ((rule.kind != HT_RULE_SP && rule.kind != HT_RULE_BP) || rule.bp_slot == HT_SLOT_LOST)
            return false;
        sp = (rule.kind == HT_RULE_SP ? sp : (const uintptr_t *)bp) + rule.words;
        if (!is_readable(stack, sp - 1) ||
            (rule.bp_slot != HT_SLOT_UNCHANGED && !is_readable(stack, sp - rule.bp_slot)))
            return false;
        bp = rule.bp_slot == HT_SLOT_UNCHANGED ? bp : sp[-rule.bp_slot];
    }
    return false;
}

#else

static bool is_called_by_libc_alone(const void *caller)
{
    void *addresses[FRAMES_MAX];
    int count = backtrace(addresses, FRAMES_MAX), at = 0;
    while (at < count && addresses[at] != caller)
        at++;
    while (at < count - OUTER_FRAMES && ht_address_range_has(libc.extent, (uintptr_t)addresses[at]))
        at++;
    return count < FRAMES_MAX && at == count - OUTER_FRAMES;
}

#endif

bool ht_thread_is_ending(const void *caller)
{
    uintptr_t address = (uintptr_t)caller;
    _Atomic uintptr_t *known = &ordinary_callers[address % KNOWN_CALLERS];
    if (!is_prepared || !ht_address_range_has(libc.extent, address) || *known == address)
        return false;
    if (is_called_by_libc_alone(caller))
        return true;
    *known = address;
    return false;
}
