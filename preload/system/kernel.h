/* Waiting and signals, as a hook may use them. */
#ifndef HT_PRELOAD_KERNEL_H
#define HT_PRELOAD_KERNEL_H

#include <pthread.h>

#include "core/base/clock.h"
#include "core/base/syscalls.h"

#if __GLIBC_PREREQ(2, 32)
#include <sys/single_threaded.h>
#pragma weak __libc_single_threaded
#define HT_SINGLE_THREADED __libc_single_threaded
#else
#define HT_SINGLE_THREADED false
#endif

/* The kernel's ID of a thread, without a system call. It is the parent's in a child of the raw clone call. */
uint32_t ht_thread_kernel_id(pthread_t thread);

/* Lets other threads run; `round` counts the pauses of this wait. Later ones sleep for 0.1 ms, so that a
 * thread of lower priority can finish. Waits are bounded in rounds, not by the clock, which runs on
 * while the whole process is stopped. Keeps errno. */
void ht_pause(unsigned round);

enum { HT_NAP_US = 100, HT_BRIEF_PATIENCE = 100, HT_FULL_PATIENCE = 20000 };

/* Takes back a SIGPIPE or SIGXFSZ that our own write raised while signals were blocked, unless the
 * program had one pending already. */
bool ht_signal_pending(int signal);
void ht_signal_discard(int signal);

#endif
