#include "preload/system/eventcount.h"

#include <errno.h>
#include <linux/futex.h>

#include "preload/system/kernel.h"

void ht_eventcount_wait(ht_eventcount *eventcount, uint32_t seen)
{
    int saved_errno = errno;
    eventcount->awaited = true;
    syscall(SYS_futex, &eventcount->signals, FUTEX_WAIT_PRIVATE, seen,
            &(struct timespec){.tv_nsec = 20000000});
    errno = saved_errno;
}

void ht_eventcount_signal(ht_eventcount *eventcount)
{
    eventcount->signals++;
    if (atomic_exchange(&eventcount->awaited, false))
        syscall(SYS_futex, &eventcount->signals, FUTEX_WAKE_PRIVATE, INT32_MAX);
}
