/* System calls as a hook may make them. glibc's wrappers are cancellation points, and the program may
 * have replaced them with code that allocates. These set errno: whoever enters from a hook restores it. */
#ifndef HT_BASE_SYSCALLS_H
#define HT_BASE_SYSCALLS_H

#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <unistd.h>

/* `folder` is a descriptor, or AT_FDCWD. */
static inline int ht_open(int folder, const char *path, int flags)
{
    return (int)syscall(SYS_openat, folder, path, flags | O_CLOEXEC | O_NOCTTY, 0600);
}

/* -1 is no descriptor. */
static inline void ht_close(int fd)
{
    if (fd >= 0)
        syscall(SYS_close, fd);
}

/* With an empty path, of `fd` itself. */
static inline bool ht_stat(int fd, const char *path, struct stat *facts)
{
    return (*path ? syscall(SYS_newfstatat, fd, path, facts, 0) : syscall(SYS_fstat, fd, facts)) == 0;
}

/* One of the numbers in <linux/magic.h>, or 0. */
static inline uint32_t ht_file_system_of(int fd)
{
    struct statfs facts;
    return syscall(SYS_fstatfs, fd, &facts) == 0 ? (uint32_t)facts.f_type : 0;
}

/* The soft limit, or RLIM_INFINITY if it is not known. */
static inline uint64_t ht_resource_limit(int resource)
{
    struct rlimit limit = {.rlim_cur = RLIM_INFINITY};
    syscall(SYS_prlimit64, 0, resource, NULL, &limit);
    return limit.rlim_cur;
}

#endif
