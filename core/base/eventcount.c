#include "core/base/eventcount.h"

#include <errno.h>
#include <linux/futex.h>
#include <time.h>

#include "core/base/syscalls.h"

void ht_eventcount_wait(ht_eventcount *eventcount, uint32_t seen, uint64_t most_us)
{
    int saved_errno = errno;
    struct timespec most = {.tv_sec = (time_t)(most_us / 1000000),
                            .tv_nsec = (long)(most_us % 1000000 * 1000)};
    eventcount->awaited = true;
    syscall(SYS_futex, &eventcount->signals, FUTEX_WAIT, seen, &most);
    errno = saved_errno;
}

void ht_eventcount_signal(ht_eventcount *eventcount)
{
    int saved_errno = errno;
    eventcount->signals++;
    if (atomic_exchange(&eventcount->awaited, false))
        syscall(SYS_futex, &eventcount->signals, FUTEX_WAKE, INT32_MAX);
    errno = saved_errno;
}
