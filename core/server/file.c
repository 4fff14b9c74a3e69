#include "core/server/file.h"

#include <errno.h>
#include <sys/mman.h>

#include "core/base/syscalls.h"

ht_stop ht_trace_write(int fd, const void *bytes, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        long written = syscall(SYS_pwrite64, fd, (const char *)bytes + done, size - done, offset + done);
        if (written > 0)
            done += (size_t)written;
        else if (written == 0 || errno == ENOSPC || errno == EDQUOT)
            return HT_STOP_DISK_FULL;
        else if (errno == EFBIG)
            return HT_STOP_FILE_LIMIT;
        else if (errno != EINTR)
            return errno == EBADF ? HT_STOP_FILE_LOST : HT_STOP_WRITE_FAILED;
    }
    return HT_NOT_STOPPED;
}

ht_stop ht_trace_map(int fd, uint64_t offset, size_t size, ht_file_view *view, void **bytes)
{
    size_t lead = offset % (size_t)getpagesize();
    char *base = mmap(NULL, lead + size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, (off_t)(offset - lead));
    if (base == MAP_FAILED)
        return errno == ENOMEM || errno == EAGAIN ? HT_STOP_NO_MEMORY : HT_STOP_NO_MAPPING;
    /* The size first: a forked child may look at any moment, and goes by the base. */
    view->size = lead + size;
    view->base = base;
    *bytes = base + lead;
    return HT_NOT_STOPPED;
}

void ht_trace_unmap(ht_file_view *view, bool still_in_use)
{
    if (view->base && still_in_use)
        (void)mmap(view->base, view->size, PROT_READ | PROT_WRITE, MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS,
                   -1, 0);
    else if (view->base)
        munmap(view->base, view->size);
    *view = (ht_file_view){0};
}
