#include "preload/system/signal_stack.h"

#include <signal.h>

#include "preload/stacks/readable.h"

/* How deep a handler may run, and how large the kernel's frame for it may be. */
enum { SEARCHED = 1 << 20, SIGNAL_FRAME_MAX = 64 << 10, PAGE = 4096 };

/* The kernel starts a handler with a ucontext_t near the top of that stack, which describes the stack. */
bool ht_is_on_signal_stack(uintptr_t frame)
{
    uintptr_t readable_end = frame & -(uintptr_t)PAGE;
    for (uintptr_t at = frame & -sizeof at; at - frame + sizeof at < SEARCHED; at += sizeof at) {
        for (; at + sizeof(stack_t) > readable_end; readable_end += PAGE)
            if (!ht_readable(readable_end, PAGE))
                return false;
        const volatile stack_t *stack = (const stack_t *)at;
        uintptr_t bottom = (uintptr_t)stack->ss_sp, top = bottom + stack->ss_size;
        if (bottom && bottom <= frame && top - at <= SIGNAL_FRAME_MAX && top > bottom &&
            (stack->ss_flags & INT32_MAX & ~SS_ONSTACK) == 0 && stack->ss_size < bottom)
            return true;
    }
    return false;
}
