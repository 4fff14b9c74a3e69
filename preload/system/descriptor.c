#include "preload/system/descriptor.h"

#include <errno.h>

#include "core/base/macros.h"
#include "preload/system/kernel.h"

/* Higher numbers would make the kernel grow the descriptor table, which every fork then copies. */
enum { CEILING = 1024, HEADROOM = 8 };

ht_descriptor ht_descriptor_watch(int fd)
{
    struct stat facts;
    if (fd < 0 || !ht_stat(fd, "", &facts))
        return (ht_descriptor){0};
    return (ht_descriptor){.known = true, .fd = fd, .device = facts.st_dev, .inode = facts.st_ino};
}

ht_descriptor ht_descriptor_copy(int fd)
{
    uint64_t limit = ht_resource_limit(RLIMIT_NOFILE);
    int copy = -1;
    for (int lowest = (int)ht_min(limit, CEILING) - HEADROOM; copy < 0; lowest /= 2) {
        copy =
            (int)syscall(SYS_fcntl, fd, F_DUPFD_CLOEXEC, lowest > STDERR_FILENO ? lowest : STDERR_FILENO + 1);
        if (lowest <= STDERR_FILENO)
            break;
    }
    return ht_descriptor_watch(copy);
}

ht_descriptor ht_descriptor_open(const char *path, int flags)
{
    int fd = ht_open(AT_FDCWD, path, flags);
    if (fd < 0)
        return (ht_descriptor){0};
    ht_descriptor descriptor = ht_descriptor_copy(fd);
    ht_close(fd);
    return descriptor;
}

bool ht_descriptor_same_file(const ht_descriptor *a, const ht_descriptor *b)
{
    return a->known && b->known && a->device == b->device && a->inode == b->inode;
}

bool ht_descriptor_intact(const ht_descriptor *descriptor)
{
    ht_descriptor now = ht_descriptor_watch(descriptor->known ? descriptor->fd : -1);
    return ht_descriptor_same_file(&now, descriptor);
}

bool ht_descriptor_reopen(ht_descriptor *descriptor, const char *path, int flags)
{
    ht_descriptor reopened = ht_descriptor_open(path, flags);
    if (!ht_descriptor_same_file(&reopened, descriptor)) {
        ht_descriptor_close(&reopened);
        return false;
    }
    *descriptor = reopened;
    return true;
}

void ht_descriptor_close(ht_descriptor *descriptor)
{
    if (ht_descriptor_intact(descriptor))
        ht_close(descriptor->fd);
    *descriptor = (ht_descriptor){0};
}
