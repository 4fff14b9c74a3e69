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

/* A sandbox answers system calls in its SIGSYS handler, and is killed if that signal is blocked. */
static uint64_t block_signals(void)
{
    return swap_signal_mask(~(UINT64_C(1) << (SIGSYS - 1)));
}

void ht_lock_take(ht_lock *lock)
{
    uint64_t signals = block_signals();
    pthread_mutex_lock(&lock->mutex);
    lock->holder_signals = signals;
}

bool ht_lock_try(ht_lock *lock)
{
    uint64_t signals = block_signals();
    if (pthread_mutex_trylock(&lock->mutex) != 0) {
        swap_signal_mask(signals);
        return false;
    }
    lock->holder_signals = signals;
    return true;
}

void ht_lock_release(ht_lock *lock)
{
    uint64_t signals = lock->holder_signals;
    pthread_mutex_unlock(&lock->mutex);
    swap_signal_mask(signals);
}
