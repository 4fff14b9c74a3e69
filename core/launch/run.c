#include "core/launch/run.h"

#include <errno.h>
#include <inttypes.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <time.h>

#include "core/base/cause.h"
#include "core/base/syscalls.h"
#include "core/base/units.h"

/* What a descendant's name or ".old" may add. */
enum { SUFFIX_ROOM = 32 };

enum { LOCK_TRIES = 1000 };

static bool expand(ht_run *run, const char *pattern, const char *program, ht_error *error)
{
    ht_text path = ht_text_in(run->first_path, sizeof run->first_path - SUFFIX_ROOM);
    if (pattern[0] != '/') {
        if (!getcwd(path.bytes, path.capacity))
            return ht_fail(error, "cannot create %s: the current folder is unusable: %s", pattern,
                           ht_cause(errno));
        path.length = strlen(path.bytes);
        ht_text_add(&path, "/", path.length > 1);
    }
    const char *slash = strrchr(program, '/');
    for (const char *at = pattern; *at; at++) {
        if (at[0] != '%' || !at[1] || !strchr("ep%", at[1]))
            ht_text_add(&path, at, 1);
        else if (*++at == 'p')
            ht_text_printf(&path, "%" PRIu32, run->first_pid);
        else
            ht_text_printf(&path, "%s", *at == '%' ? "%" : slash ? slash + 1 : program);
    }
    return !path.truncated || ht_fail(error, "cannot create %.*s...: the path is too long", 80, pattern);
}

static bool has_name(int fd, int folder, const char *name)
{
    struct stat opened, named;
    return ht_stat(fd, "", &opened) && ht_stat(folder, name, &named) && opened.st_ino == named.st_ino &&
           opened.st_dev == named.st_dev;
}

/* False if a writer has the lock, or another run that is moving the file. Readers share it for a moment. */
static bool lock_if_finished(int fd)
{
    for (unsigned tries = 0; tries < LOCK_TRIES; tries++) {
        if (syscall(SYS_flock, fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK)
            break;
        if (syscall(SYS_flock, fd, LOCK_SH | LOCK_NB) != 0)
            return false;
    }
    return true;
}

bool ht_keep_previous_trace(const char *path, ht_error *error)
{
    static char old_path[PATH_MAX]; /* too large for a hook's stack */
    struct stat facts;
    if (lstat(path, &facts) != 0)
        return errno == ENOENT || ht_fail(error, "cannot create %s: %s", path, ht_cause(errno));
    if (!S_ISREG(facts.st_mode))
        return ht_fail(error, "cannot create %s: it is %s; name a plain file", path,
                       S_ISLNK(facts.st_mode)   ? "a symbolic link"
                       : S_ISDIR(facts.st_mode) ? "a folder"
                                                : "a device, pipe or socket");
    ht_text text = ht_text_in(old_path, sizeof old_path);
    ht_text_printf(&text, "%s.old", path);
    int fd = ht_open(AT_FDCWD, path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
    bool movable = fd >= 0 && lock_if_finished(fd) && has_name(fd, AT_FDCWD, path) && ht_stat(fd, "", &facts);
    /* An empty file may be another run's, made a moment ago. That run will notice, and make another. */
    bool kept = !movable || (facts.st_size ? rename(path, old_path) : unlink(path)) == 0 || errno == ENOENT ||
                ht_fail(error, "cannot keep the previous trace as %s: %s", old_path, ht_cause(errno));
    ht_close(fd);
    return kept;
}

bool ht_run_begin(ht_run *run, const char *pattern, const char *program, uint32_t pid, ht_error *error)
{
    struct timespec now;
    syscall(SYS_clock_gettime, CLOCK_REALTIME, &now); /* the program may have a clock_gettime of its own */
    run->id = ((uint64_t)now.tv_sec << 30 | (uint64_t)now.tv_nsec) * HT_GOLDEN + pid;
    run->first_pid = pid;
    run->collector = (ht_collector_contact){0};
    return expand(run, pattern, program, error) && ht_keep_previous_trace(run->first_path, error);
}

void ht_run_entry(const ht_run *run, const char *pattern, ht_text *text)
{
    const uint64_t numbers[] = {run->id,
                                run->first_pid,
                                ht_hash_string(pattern),
                                run->collector.key,
                                run->collector.user,
                                run->collector.seccomp_filters};
    ht_text_printf(text, HT_RUN_VARIABLE "=");
    for (size_t i = 0; i < HT_COUNT(numbers); i++)
        ht_text_printf(text, "0x%" PRIx64 ":", numbers[i]);
    ht_text_printf(text, "%s", run->first_path);
}

bool ht_run_join(ht_run *run, const char *value, const char *pattern)
{
    uint64_t numbers[6];
    for (size_t i = 0; i < HT_COUNT(numbers); i++) {
        const char *colon = value ? strchr(value, ':') : NULL;
        if (!colon)
            return false;
        char digits[24];
        ht_text text = ht_text_in(digits, sizeof digits);
        ht_text_add(&text, value, (size_t)(colon - value));
        if (!ht_parse_number(digits, &numbers[i]))
            return false;
        value = colon + 1;
    }
    run->id = numbers[0];
    run->first_pid = (uint32_t)numbers[1];
    run->collector = (ht_collector_contact){
        .key = numbers[3], .user = (uint32_t)numbers[4], .seccomp_filters = (uint32_t)numbers[5]};
    ht_text path = ht_text_in(run->first_path, sizeof run->first_path - SUFFIX_ROOM);
    ht_text_printf(&path, "%s", value);
    return numbers[2] == ht_hash_string(pattern) && value[0] == '/' && !path.truncated;
}

size_t ht_run_stem_length(const ht_run *run)
{
    const char *dot = strrchr(run->first_path, '.');
    return dot && strcmp(dot, ".htr") == 0 ? (size_t)(dot - run->first_path) : strlen(run->first_path);
}

void ht_run_trace_path(const ht_run *run, uint32_t pid, uint32_t image, ht_text *text)
{
    if (image == 0) {
        ht_text_printf(text, "%s", run->first_path);
        return;
    }
    ht_text_printf(text, "%.*s.%" PRIu32, (int)ht_run_stem_length(run), run->first_path, pid);
    if (image > 1)
        ht_text_printf(text, ".%" PRIu32, image);
    ht_text_printf(text, ".htr");
}

/* btrfs would otherwise need new blocks for each write to the ring, and answer a full disk with SIGBUS. It
 * accepts this only while the file is empty. */
static void turn_off_copy_on_write(int fd)
{
    int flags = 0;
    if (ht_file_system_of(fd) != BTRFS_SUPER_MAGIC || syscall(SYS_ioctl, fd, FS_IOC_GETFLAGS, &flags) != 0)
        return;
    flags = (flags | FS_NOCOW_FL) & ~(FS_COMPR_FL | FS_NOCOMP_FL);
    syscall(SYS_ioctl, fd, FS_IOC_SETFLAGS, &flags);
}

int ht_run_create_trace(const ht_run *run, int folder, uint32_t pid, char path[PATH_MAX], ht_error *error)
{
    for (uint32_t image = pid == run->first_pid ? 0 : 1;; image++) {
        ht_text text = ht_text_in(path, PATH_MAX);
        ht_run_trace_path(run, pid, image, &text);
        const char *name = folder == AT_FDCWD ? path : strrchr(path, '/') + 1;
        int fd = ht_open(folder, name, O_RDWR | O_CREAT | O_EXCL);
        if (fd < 0 && errno != EEXIST) {
            ht_error_set(error, "cannot create %s: %s", path, ht_cause(errno));
            return -1;
        }
        while (fd >= 0 && syscall(SYS_flock, fd, LOCK_EX) != 0 && errno == EINTR)
            continue;
        /* Until it was locked, another run could take the first name for a finished trace's. */
        if (fd >= 0 && (image > 0 || has_name(fd, folder, name))) {
            turn_off_copy_on_write(fd);
            return fd;
        }
        ht_close(fd);
    }
}

void ht_run_print_renamed(const ht_run *run, const char *path, ht_text *text)
{
    ht_text_printf(text, "heaptrace: warning: ");
    ht_text_add_escaped(text, run->first_path);
    ht_text_printf(text, " is in use by another run, so this one's trace is ");
    ht_text_add_escaped(text, path);
    ht_text_printf(text, "\n");
}
