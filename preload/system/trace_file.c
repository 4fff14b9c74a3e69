#include "preload/system/trace_file.h"

#include <errno.h>
#include <linux/magic.h>
#include <sys/file.h>
#include <sys/mman.h>

#include "core/base/cause.h"
#include "preload/system/kernel.h"

enum { REOPEN_FLAGS = O_RDWR | O_NOFOLLOW | O_NONBLOCK };

/* An emulator such as qemu ignores the advice, and shows that by accepting nonsense too. */
static bool keep_from_children(void *page)
{
    return madvise(page, 1, MADV_DONTFORK) == 0 && madvise(page, 1, -1) != 0;
}

/* A lock belongs to an open file. Ours is kept open only by a mapping that no child inherits, so the lock
 * ends with this process image, whatever the program closes or forks. On overlayfs a mapping holds only the
 * file underneath, so there the descriptor must keep the lock. */
static bool hang_lock_on_mapping(int locked)
{
    void *page = ht_file_system_of(locked) == OVERLAYFS_SUPER_MAGIC
                     ? MAP_FAILED
                     : mmap(NULL, 1, PROT_NONE, MAP_SHARED, locked, 0);
    return page != MAP_FAILED && keep_from_children(page);
}

bool ht_trace_file_create(ht_trace_file *file, const ht_run *run, ht_error *error)
{
    int locked = ht_run_create_trace(run, AT_FDCWD, (uint32_t)getpid(), file->path, error);
    if (locked < 0)
        return false;
    ht_descriptor created = ht_descriptor_watch(locked);
    if (hang_lock_on_mapping(locked))
        file->descriptor = ht_descriptor_open(file->path, REOPEN_FLAGS);
    file->descriptor_has_lock = !ht_descriptor_same_file(&file->descriptor, &created);
    if (file->descriptor_has_lock) {
        ht_descriptor_close(&file->descriptor);
        file->descriptor = ht_descriptor_copy(locked);
    }
    if (!file->descriptor.known) {
        ht_error_set(error, "cannot create %s: %s", file->path, ht_cause(errno));
        unlink(file->path);
    }
    ht_close(locked);
    return file->descriptor.known;
}

static ht_stop reopen_if_closed(ht_trace_file *file)
{
    errno = 0;
    if (ht_descriptor_intact(&file->descriptor))
        return HT_NOT_STOPPED;
    if (errno != 0 && errno != EBADF)
        return HT_STOP_WRITE_FAILED; /* A sandbox refuses the question itself. */
    if (!ht_descriptor_reopen(&file->descriptor, file->path, REOPEN_FLAGS))
        return HT_STOP_FILE_LOST;
    if (file->descriptor_has_lock)
        syscall(SYS_flock, file->descriptor.fd, LOCK_EX | LOCK_NB);
    return HT_NOT_STOPPED;
}

static ht_stop write_at(void *context, const void *bytes, size_t size, uint64_t offset)
{
    ht_trace_file *file = context;
    /* Asking first means that we never raise SIGXFSZ. */
    if (offset + size > ht_resource_limit(RLIMIT_FSIZE))
        return HT_STOP_FILE_LIMIT;
    for (;;) {
        ht_stop cause = reopen_if_closed(file);
        if (cause)
            return cause;
        /* Another thread may have closed it since we asked. */
        cause = ht_trace_write(file->descriptor.fd, bytes, size, offset);
        if (cause != HT_STOP_FILE_LOST || ht_descriptor_intact(&file->descriptor))
            return cause;
    }
}

static ht_stop map_view(void *context, uint64_t offset, size_t size, void **bytes)
{
    ht_trace_file *file = context;
    return ht_trace_map(file->descriptor.fd, offset, size, &file->views[file->views[0].base != NULL], bytes);
}

ht_writer_file ht_trace_file_for_writer(ht_trace_file *file)
{
    return (ht_writer_file){.write = write_at, .map = map_view, .context = file};
}

void ht_trace_file_leave(ht_trace_file *file, bool still_in_use)
{
    ht_descriptor_close(&file->descriptor);
    for (size_t i = 0; i < HT_COUNT(file->views); i++)
        ht_trace_unmap(&file->views[i], still_in_use);
}

void ht_trace_file_remove(ht_trace_file *file)
{
    if (file->descriptor.known)
        unlink(file->path);
    ht_trace_file_leave(file, false);
}
