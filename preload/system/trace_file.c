#include "preload/system/trace_file.h"

#include <errno.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "core/base/cause.h"
#include "preload/system/kernel.h"

bool ht_trace_file_create(ht_trace_file *file, const ht_family *family, ht_error *error)
{
    uint32_t pid = (uint32_t)getpid();
    for (uint32_t image = pid == family->first_pid ? 0 : 1; !file->descriptor.known; image++) {
        ht_text path = ht_text_in(file->path, sizeof file->path);
        file->first = image == 0;
        if (file->first)
            ht_text_printf(&path, "%s", family->first_path);
        else
            ht_family_descendant_path(family, pid, image, &path);
        file->descriptor = ht_descriptor_open(file->path, O_RDWR | O_CREAT | O_EXCL);
        if (!file->descriptor.known && errno != EEXIST)
            return ht_fail(error, "cannot create %s: %s", file->path, ht_cause(errno));
    }
    /* The lock belongs to the open file, which our mappings keep alive even if the program closes it. */
    while (flock(file->descriptor.fd, LOCK_EX) != 0 && errno == EINTR)
        continue;
    return true;
}

static ht_stop write_at(void *context, const void *bytes, size_t size, uint64_t offset)
{
    ht_trace_file *file = context;
    if (!ht_descriptor_restore(&file->descriptor, file->path, O_RDWR | O_NOFOLLOW | O_NONBLOCK))
        return HT_STOP_FILE_LOST;
    /* Asking first means that we never raise SIGXFSZ. */
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && offset + size > limit.rlim_cur)
        return HT_STOP_FILE_LIMIT;
    for (size_t done = 0; done < size;) {
        long written = syscall(SYS_pwrite64, file->descriptor.fd, (const char *)bytes + done, size - done,
                               offset + done);
        if (written > 0)
            done += (size_t)written;
        else if (written == 0 || errno == ENOSPC || errno == EDQUOT)
            return HT_STOP_DISK_FULL;
        else if (errno == EBADF &&
                 ht_descriptor_restore(&file->descriptor, file->path, O_RDWR | O_NOFOLLOW | O_NONBLOCK))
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
