#include "preload/system/kernel.h"

#include "core/base/eventcount.h"

enum { SPINS = 16 };

/* The number of a thread's CPU clock is part of the kernel's interface: its ID, inverted, above three bits.
 */
uint32_t ht_thread_kernel_id(pthread_t thread)
{
    clockid_t clock;
    return pthread_getcpuclockid(thread, &clock) == 0 ? ~(uint32_t)clock >> 3 : 0;
}

/* Only futex: a sandbox need not allow sched_yield or nanosleep. */
void ht_pause(unsigned round)
{
    if (round < SPINS)
        for (volatile unsigned spin = 0; spin < 128; spin++)
            continue;
    else
        ht_eventcount_wait(&(ht_eventcount){0}, 0, HT_NAP_US);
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
