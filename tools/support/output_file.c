#include "tools/support/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/support/memory.h"

enum { MOST_LINKS = 40, NEW_FILE_MODE = 0600, PERMISSION_BITS = 0777 };

static const char descriptors[] = "/proc/self/fd";

static char *beside(const char *path, const char *name)
{
    const char *slash = strrchr(path, '/');
    return ht_format("%.*s%s", slash ? (int)(slash + 1 - path) : 0, path, name);
}

static bool fail_with_errno(ht_output_file *file, ht_error *error)
{
    ht_error_set(error, "%s: cannot write: %s", file->path, strerror(errno));
    ht_output_discard(file);
    return false;
}

static bool names_a_descriptor(const struct stat *link)
{
    struct stat folder;
    return stat(descriptors, &folder) == 0 && folder.st_dev == link->st_dev;
}

/* Sets `target`, unless the path leads to something that cannot be replaced, such as /dev/stdout. */
static bool find_target(ht_output_file *file, ht_error *error)
{
    file->target = ht_copy(file->path);
    struct stat status;
    for (int links = 0; lstat(file->target, &status) == 0 && !S_ISREG(status.st_mode); links++) {
        if (!S_ISLNK(status.st_mode) || names_a_descriptor(&status) || links == MOST_LINKS) {
            free(file->target);
            file->target = NULL;
            break;
        }
        if (status.st_uid != geteuid() && status.st_uid != 0) {
            ht_output_discard(file);
            return ht_fail(error, "%s: is another user's symbolic link; name the file itself", file->path);
        }
        char link[PATH_MAX] = "";
        if (readlink(file->target, link, sizeof link - 1) < 0)
            return fail_with_errno(file, error);
        char *next = link[0] == '/' ? ht_copy(link) : beside(file->target, link);
        free(file->target);
        file->target = next;
    }
    return true;
}

/* Gives the new file a free name beside its target: by linking `unnamed` there, or if that is -1 by
 * creating it. Returns its descriptor, or -1. */
static int take_temporary_name(ht_output_file *file, int unnamed)
{
    char source[sizeof descriptors + 16];
    snprintf(source, sizeof source, "%s/%d", descriptors, unnamed);
    for (unsigned attempt = 0;; attempt++) {
        char name[48];
        snprintf(name, sizeof name, ".heaptrace.%d.%u", (int)getpid(), attempt);
        char *path = beside(file->target, name);
        int result = unnamed < 0 ? open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, NEW_FILE_MODE)
                                 : linkat(AT_FDCWD, source, AT_FDCWD, path, AT_SYMLINK_FOLLOW);
        if (result >= 0) {
            file->temporary = path;
            return unnamed < 0 ? result : unnamed;
        }
        int cause = errno;
        free(path);
        if ((errno = cause) != EEXIST)
            return -1;
    }
}

static int open_replacement(ht_output_file *file)
{
    if (access(file->target, W_OK) != 0 && errno != ENOENT)
        return -1;
    char *folder = beside(file->target, ".");
    int descriptor =
        access(descriptors, X_OK) == 0 ? open(folder, O_WRONLY | O_TMPFILE | O_CLOEXEC, NEW_FILE_MODE) : -1;
    free(folder);
    if (descriptor < 0)
        descriptor = take_temporary_name(file, -1);
    struct stat old;
    if (descriptor >= 0 && stat(file->target, &old) == 0 && old.st_uid == geteuid())
        (void)fchmod(descriptor, old.st_mode & PERMISSION_BITS);
    return descriptor;
}

bool ht_output_open(ht_output_file *file, const char *path, ht_error *error)
{
    if (!path || strcmp(path, "-") == 0) {
        *file = (ht_output_file){.out = stdout, .path = "standard output"};
        return true;
    }
    *file = (ht_output_file){.path = path};
    if (!find_target(file, error))
        return false;
    int descriptor = file->target ? open_replacement(file) : open(path, O_WRONLY | O_APPEND | O_CLOEXEC);
    if (descriptor < 0)
        return fail_with_errno(file, error);
    file->out = fdopen(descriptor, "w");
    if (!file->out)
        ht_out_of_memory();
    return true;
}

static bool replace_target(ht_output_file *file)
{
    /* Some file systems report a full disk only when the data reaches it. */
    if (fdatasync(fileno(file->out)) != 0 && errno != EINVAL)
        return false;
    if (!file->temporary && take_temporary_name(file, fileno(file->out)) < 0)
        return false;
    if (rename(file->temporary, file->target) != 0)
        return false;
    free(file->temporary);
    file->temporary = NULL;
    return true;
}

bool ht_output_commit(ht_output_file *file, ht_error *error)
{
    if (fflush(file->out) != 0 || ferror(file->out)) {
        errno = errno ? errno : EIO;
        return fail_with_errno(file, error);
    }
    if (file->target && !replace_target(file))
        return fail_with_errno(file, error);
    ht_output_discard(file);
    return true;
}

void ht_output_discard(ht_output_file *file)
{
    if (file->out && file->out != stdout)
        fclose(file->out);
    if (file->temporary)
        unlink(file->temporary);
    free(file->temporary);
    free(file->target);
    *file = (ht_output_file){.path = file->path};
}
