#include "preload/stacks/readable.h"

#include <errno.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { PAGE = 4096, LONGEST_STEP = 64 * PAGE };

static _Thread_local ht_address_range own_stack __attribute__((tls_model("initial-exec")));

static uintptr_t page_of(uintptr_t address)
{
    return address & ~(uintptr_t)(PAGE - 1);
}

/* The kernel reads the new signal mask before it refuses the invalid request. Sandboxes allow this call,
 * and it needs no descriptor. */
static bool page_is_readable(uintptr_t page)
{
    return page && syscall(SYS_rt_sigprocmask, -1, page, NULL, sizeof(uint64_t)) != 0 && errno == EINVAL;
}

bool ht_readable(uintptr_t address, size_t size)
{
    if (address + size < address)
        return false;
    for (uintptr_t page = page_of(address); page < address + size; page += PAGE)
        if (!page_is_readable(page))
            return false;
    return true;
}

ht_address_range ht_readable_stack(uintptr_t address)
{
    return ht_address_range_has(own_stack, address) ? own_stack : (ht_address_range){page_of(address), PAGE};
}

bool ht_readable_extend(ht_address_range *range, uintptr_t address)
{
    for (uintptr_t end; address - (end = range->start + range->size) < LONGEST_STEP;) {
        if (ht_address_range_has(own_stack, end))
            range->size = own_stack.start + own_stack.size - range->start;
        else if (page_is_readable(end))
            range->size += PAGE;
        else
            break;
    }
    if (ht_address_range_has(*range, address))
        return true;
    if (!ht_address_range_has(own_stack, address) && !page_is_readable(page_of(address)))
        return false;
    *range = ht_readable_stack(address);
    return true;
}

void ht_readable_keep(ht_address_range range)
{
    /* A signal handler that leaves by longjmp finds the range empty, never half changed. */
    own_stack.size = 0;
    atomic_signal_fence(memory_order_seq_cst);
    own_stack.start = range.start;
    atomic_signal_fence(memory_order_seq_cst);
    own_stack.size = range.size;
}
