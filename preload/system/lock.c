#include "preload/system/lock.h"

#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The raw call also holds back glibc's own signals, and so asynchronous cancellation. */
static uint64_t swap_signal_mask(uint64_t mask)
{
    uint64_t previous = 0;
    syscall(SYS_rt_sigprocmask, SIG_SETMASK, &mask, &previous, sizeof mask);
    return previous;
}

static _Thread_local volatile struct {
    uint32_t depth;
    uint64_t own_mask;
} blocking __attribute__((tls_model("initial-exec")));

/* A sandbox answers system calls in its SIGSYS handler, and is killed if that signal is blocked. */
void ht_signals_block(void)
{
    if (blocking.depth == 0)
        blocking.own_mask = swap_signal_mask(~(UINT64_C(1) << (SIGSYS - 1)));
    blocking.depth++;
}

void ht_signals_unblock(void)
{
    if (--blocking.depth == 0)
        swap_signal_mask(blocking.own_mask);
}

void ht_lock_take(ht_lock *lock)
{
    ht_signals_block();
    pthread_mutex_lock(&lock->mutex);
}

bool ht_lock_try(ht_lock *lock)
{
    ht_signals_block();
    bool taken = pthread_mutex_trylock(&lock->mutex) == 0;
    if (!taken)
        ht_signals_unblock();
    return taken;
}

void ht_lock_release(ht_lock *lock)
{
    pthread_mutex_unlock(&lock->mutex);
    ht_signals_unblock();
}
