#include "preload/system/trace_file.h"

#include <errno.h>
#include <sys/file.h>
#include <sys/mman.h>

#include "core/base/cause.h"
#include "preload/system/kernel.h"

enum { REOPEN_FLAGS = O_RDWR | O_NOFOLLOW | O_NONBLOCK };

static void lock(int fd)
{
    while (syscall(SYS_flock, fd, LOCK_EX) != 0 && errno == EINTR)
        continue;
}

/* An emulator such as qemu ignores the advice, and shows that by accepting nonsense too. */
static bool keep_from_children(void *page)
{
    return madvise(page, 1, MADV_DONTFORK) == 0 && madvise(page, 1, -1) != 0;
}

/* A lock belongs to an open file. Ours is kept open only by a mapping that no child inherits, so the lock
 * ends with this process image, whatever the program closes or forks. Failing that, the rings keep it. */
static void hold_lock(const ht_trace_file *file)
{
    ht_descriptor holder = ht_descriptor_watch(ht_open(file->path, REOPEN_FLAGS));
    void *page = ht_descriptor_same_file(&holder, &file->descriptor)
                     ? mmap(NULL, 1, PROT_NONE, MAP_SHARED, holder.fd, 0)
                     : MAP_FAILED;
    lock(page != MAP_FAILED && keep_from_children(page) ? holder.fd : file->descriptor.fd);
    ht_descriptor_close(&holder);
}

bool ht_trace_file_create(ht_trace_file *file, const ht_run *run, ht_error *error)
{
    uint32_t pid = (uint32_t)getpid();
    for (uint32_t image = pid == run->first_pid ? 0 : 1; !file->descriptor.known; image++) {
        ht_text path = ht_text_in(file->path, sizeof file->path);
        file->first = image == 0;
        if (file->first)
            ht_text_printf(&path, "%s", run->first_path);
        else
            ht_run_descendant_path(run, pid, image, &path);
        file->descriptor = ht_descriptor_open(file->path, O_RDWR | O_CREAT | O_EXCL);
        if (!file->descriptor.known && errno != EEXIST)
            return ht_fail(error, "cannot create %s: %s", file->path, ht_cause(errno));
    }
    hold_lock(file);
    return true;
}

static ht_stop write_at(void *context, const void *bytes, size_t size, uint64_t offset)
{
    ht_trace_file *file = context;
    if (!ht_descriptor_restore(&file->descriptor, file->path, REOPEN_FLAGS))
        return HT_STOP_FILE_LOST;
    /* Asking first means that we never raise SIGXFSZ. */
    if (offset + size > ht_resource_limit(RLIMIT_FSIZE))
        return HT_STOP_FILE_LIMIT;
    for (size_t done = 0; done < size;) {
        long written = syscall(SYS_pwrite64, file->descriptor.fd, (const char *)bytes + done, size - done,
                               offset + done);
        if (written > 0)
            done += (size_t)written;
        else if (written == 0 || errno == ENOSPC || errno == EDQUOT)
            return HT_STOP_DISK_FULL;
        else if (errno == EBADF && !ht_descriptor_intact(&file->descriptor) &&
                 ht_descriptor_restore(&file->descriptor, file->path, REOPEN_FLAGS))
            continue; /* Another thread closed it since we asked. */
        else if (errno != EINTR)
            return HT_STOP_WRITE_FAILED;
    }
    return HT_NOT_STOPPED;
}

static void *map_view(void *context, uint64_t offset, size_t size)
{
    ht_trace_file *file = context;
    size_t lead = offset % (size_t)getpagesize();
    char *base = mmap(NULL, lead + size, PROT_READ | PROT_WRITE, MAP_SHARED, file->descriptor.fd,
                      (off_t)(offset - lead));
    if (base == MAP_FAILED)
        return NULL;
    size_t view = file->views[0].base != NULL;
    file->views[view].size = lead + size;
    file->views[view].base = base;
    return base + lead;
}

ht_writer_file ht_trace_file_for_writer(ht_trace_file *file)
{
    return (ht_writer_file){.write = write_at, .map = map_view, .context = file};
}

void ht_trace_file_leave(ht_trace_file *file, bool still_in_use)
{
    ht_descriptor_close(&file->descriptor);
    for (size_t i = 0; i < HT_COUNT(file->views) && file->views[i].base; i++) {
        if (still_in_use)
            (void)mmap(file->views[i].base, file->views[i].size, PROT_READ | PROT_WRITE,
                       MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        else
            munmap(file->views[i].base, file->views[i].size);
    }
}

void ht_trace_file_remove(ht_trace_file *file)
{
    if (file->descriptor.known)
        unlink(file->path);
    ht_trace_file_leave(file, false);
}
