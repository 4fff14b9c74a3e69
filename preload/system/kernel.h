/* System calls as a hook may make them. glibc's wrappers are cancellation points, and the program may
 * have replaced them with code that allocates. These set errno: whoever enters from a hook restores it. */
#ifndef HT_PRELOAD_KERNEL_H
#define HT_PRELOAD_KERNEL_H

#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#if __GLIBC_PREREQ(2, 32)
#include <sys/single_threaded.h>
#define HT_SINGLE_THREADED __libc_single_threaded
#else
#define HT_SINGLE_THREADED false
#endif

static inline int ht_open(const char *path, int flags)
{
    return (int)syscall(SYS_openat, AT_FDCWD, path, flags | O_CLOEXEC | O_NOCTTY, 0600);
}

static inline void ht_close(int fd)
{
    syscall(SYS_close, fd);
}

/* With an empty path, of `fd` itself. */
static inline bool ht_stat(int fd, const char *path, struct stat *facts)
{
    return (*path ? syscall(SYS_newfstatat, fd, path, facts, 0) : syscall(SYS_fstat, fd, facts)) == 0;
}

/* The soft limit, or RLIM_INFINITY if it is not known. */
static inline uint64_t ht_resource_limit(int resource)
{
    struct rlimit limit = {.rlim_cur = RLIM_INFINITY};
    syscall(SYS_prlimit64, 0, resource, NULL, &limit);
    return limit.rlim_cur;
}

/* glibc's own clock_gettime, once ht_clock_find has run: a system call would be too slow. */
extern int (*ht_clock_read)(clockid_t clock, struct timespec *now) __attribute__((visibility("hidden")));

/* It may leave a dlerror. */
void ht_clock_find(void);

/* The coarse clock: it costs a few nanoseconds, and moves every 1 to 10 ms. */
static inline uint64_t ht_clock_ms(void)
{
    struct timespec now;
    ht_clock_read(CLOCK_MONOTONIC_COARSE, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint32_t)now.tv_nsec / 1000000;
}

/* Lets other threads run; `round` counts the pauses of this wait. Later ones sleep for 0.1 ms, so that a
 * thread of lower priority can finish. Waits are bounded in rounds, not by the clock, which runs on
 * while the whole process is stopped. Keeps errno. */
void ht_pause(unsigned round);

enum { HT_BRIEF_PATIENCE = 100, HT_FULL_PATIENCE = 20000 };

/* Takes back a SIGPIPE or SIGXFSZ that our own write raised while signals were blocked, unless the
 * program had one pending already. */
bool ht_signal_pending(int signal);
void ht_signal_discard(int signal);

#endif
