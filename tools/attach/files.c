#include "tools/attach/files.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/syscalls.h"
#include "tools/support/symbol_root.h"

/* Takes over `path`, which may be NULL. Returns a path that lasts, or NULL. */
static char *hold(ht_held_files *files, char *path)
{
    int fd = path ? ht_open(AT_FDCWD, path, O_PATH) : -1;
    free(path);
    if (fd < 0)
        return NULL;
    *HT_PUSH(files->descriptors) = fd;
    return ht_format("/proc/self/fd/%d", fd);
}

/* Only root may open a library that way. */
static char *path_of_mapped(const ht_remote *remote, const ht_remote_object *object)
{
    const ht_target_mapping *code = ht_target_mapping_at(&remote->target, object->code.start);
    if (!code || object->is_heaptrace || !strstr(code->path, " (deleted)"))
        return NULL;
    return object == remote->objects.items ? ht_format("/proc/%d/exe", remote->target.pid)
                                           : ht_format("/proc/%d/map_files/%" PRIx64 "-%" PRIx64,
                                                       remote->target.pid, code->area.start, code->area.end);
}

ht_held_files ht_files_hold(const ht_remote *remote)
{
    ht_held_files files = {0};
    /* The mounts below a root last as long as their namespace is open. */
    if ((files.paths.root = hold(&files, ht_other_root_of(remote->target.pid))))
        free(hold(&files, ht_format("/proc/%d/ns/mnt", remote->target.pid)));
    for (size_t i = 0; i < remote->objects.count; i++) {
        char *path = hold(&files, path_of_mapped(remote, &remote->objects.items[i]));
        if (path)
            *HT_PUSH(files.paths.deleted) = path;
    }
    return files;
}

void ht_files_release(ht_held_files *files)
{
    while (files->paths.deleted.count)
        free(files->paths.deleted.items[--files->paths.deleted.count]);
    while (files->descriptors.count)
        ht_close(files->descriptors.items[--files->descriptors.count]);
    free(files->paths.root);
    free(files->paths.deleted.items);
    free(files->descriptors.items);
}
