#include "preload/system/kernel.h"

#include <errno.h>

enum { YIELDS = 16, NAP_NS = 100000 };

void ht_pause(unsigned round)
{
    int saved_errno = errno;
    if (round < YIELDS)
        syscall(SYS_sched_yield);
    else
        syscall(SYS_nanosleep, &(struct timespec){.tv_nsec = NAP_NS}, NULL);
    errno = saved_errno;
}

bool ht_signal_pending(int signal)
{
    uint64_t pending = 0;
    syscall(SYS_rt_sigpending, &pending, sizeof pending);
    return pending >> (signal - 1) & 1;
}

void ht_signal_discard(int signal)
{
    uint64_t wanted = UINT64_C(1) << (signal - 1);
    syscall(SYS_rt_sigtimedwait, &wanted, NULL, &(struct timespec){0}, sizeof wanted);
}
