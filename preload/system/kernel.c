#include "preload/system/kernel.h"

#include <dlfcn.h>
#include <errno.h>
#include <string.h>

enum { YIELDS = 16, NAP_NS = 100000 };

int (*ht_clock_read)(clockid_t clock, struct timespec *now) = clock_gettime;

/* Asking for a version passes over replacements, which have none. */
void ht_clock_find(void)
{
    void *address = dlvsym(RTLD_NEXT, "clock_gettime", "GLIBC_2.17");
    if (address)
        memcpy((void *)&ht_clock_read, (const void *)&address, sizeof address);
}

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
