#include "tools/analysis/allocators/library.h"

#include <errno.h>
#include <fcntl.h>
#include <gnu/lib-names.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/base/units.h"
#include "core/trace/allocator_settings.h"
#include "tools/analysis/allocators/player.h"
#include "tools/support/child.h"
#include "tools/support/progress.h"

enum { SIGNAL_STATUS = 128, FIRST_POLL_US = 500, LONGEST_POLL_US = 30000 };

typedef struct {
    const char *name;
    const char *package;
    const char *files[3]; /* tried in turn; ends with NULL */
} known_allocator;

static const known_allocator known_allocators[] = {
    {"glibc", "libc6", {LIBC_SO}},
    {"jemalloc", "libjemalloc2", {"libjemalloc.so.2"}},
    {"mimalloc", "libmimalloc2.0", {"libmimalloc.so.2", "libmimalloc.so.3"}},
    {"tcmalloc", "libtcmalloc-minimal4", {"libtcmalloc_minimal.so.4", "libtcmalloc.so.4"}},
};

/* The child inherits our environment, so that the allocators' own settings reach it. */
static pid_t start_player(const ht_workload *workload, const ht_library *library, int errors)
{
    char *preload = ht_format("LD_PRELOAD=%s", library->preload);
    HT_ARRAY(const char *) entries = {0};
    *HT_PUSH(entries) = preload;
    for (char **entry = environ; entry && *entry; entry++)
        if (strncmp(*entry, preload, strlen("LD_PRELOAD=")) != 0 &&
            !(library->as_recorded && ht_is_allocator_setting(*entry)))
            *HT_PUSH(entries) = *entry;
    for (size_t i = 0; library->as_recorded && i < library->as_recorded->settings.count; i++)
        *HT_PUSH(entries) = library->as_recorded->settings.items[i];
    *HT_PUSH(entries) = NULL;
    char **own = environ;
    environ = (char **)entries.items;
    const char *const arguments[] = {"/proc/self/exe", HT_PLAYER_FLAG, library->preload, NULL};
    pid_t child = ht_child_start(arguments, workload->fd, HT_CHILD_NULL, errors);
    int cause = errno;
    environ = own;
    free((void *)entries.items);
    free(preload);
    errno = cause;
    return child;
}

static int await_player(pid_t child, const ht_workload *workload, const char *name)
{
    siginfo_t ended = {0};
    for (uint64_t pause = FIRST_POLL_US;
         workload->header.steps && waitid(P_PID, (id_t)child, &ended, WEXITED | WNOHANG | WNOWAIT) == 0 &&
         !ended.si_pid;
         pause = ht_min(2 * pause, LONGEST_POLL_US)) {
        ht_progress_show(name, ht_workload_result(workload).steps_played, workload->header.steps);
        usleep((useconds_t)pause);
    }
    return ht_child_wait(child);
}

static bool explain_death(const char *name, int status, ht_error *error)
{
    if (status == SIGNAL_STATUS + SIGKILL)
        return ht_fail(error, "the replay under %s was killed, most likely for lack of memory", name);
    if (status > SIGNAL_STATUS)
        return ht_fail(error,
                       "the replay under %s crashed (%s); check that ordinary programs run with it preloaded",
                       name, strsignal(status - SIGNAL_STATUS));
    return ht_fail(error,
                   "the replay under %s ended early with status %d; check that ordinary programs run with it "
                   "preloaded",
                   name, status);
}

static bool explain_outcome(const char *name, const ht_workload_header *result, ht_error *error)
{
    switch (result->outcome) {
    case HT_PLAY_DONE:
        return true;
    case HT_PLAY_NOT_LOADED:
        return ht_fail(error, "%s cannot be preloaded; it must be a shared library for this processor", name);
    case HT_PLAY_NO_MALLOC:
        return ht_fail(error,
                       "%s does not replace malloc and free when it is preloaded; name a library that "
                       "exports both without a prefix",
                       name);
    case HT_PLAY_REFUSED:
        return ht_fail(error,
                       "%s refused a request of %s that the trace was granted; replay where there is more "
                       "memory",
                       name, ht_bytes(result->refused_size).text);
    case HT_PLAY_NO_THREAD:
        return ht_fail(error, "the replay under %s could not start the trace's %s threads; raise ulimit -u",
                       name, ht_count(result->worker_slots).text);
    case HT_PLAY_NO_MEMORY:
        return ht_fail(error, "the replay under %s ran out of memory; replay where there is more", name);
    case HT_PLAY_NO_RSS:
        return ht_fail(error, "the replay under %s cannot read its RSS from /proc/self/status", name);
    default:
        return ht_fail(error, "the replay under %s could not read its temporary file; try another TMPDIR",
                       name);
    }
}

bool ht_library_play(const ht_library *chosen, const ht_workload *workload, ht_workload_header *result,
                     ht_error *error)
{
    *result = workload->header;
    if (!ht_workload_arm(workload, chosen->tuning, error))
        return false;
    /* On an empty workload we are only trying the library, and say ourselves what is wrong with it. */
    pid_t child = start_player(workload, chosen, workload->header.steps ? STDERR_FILENO : HT_CHILD_NULL);
    if (child < 0)
        return ht_fail(error, "cannot start a replay from /proc/self/exe: %s", strerror(errno));
    int status = await_player(child, workload, chosen->name);
    *result = ht_workload_result(workload);
    return result->outcome == HT_PLAY_NOT_RUN ? explain_death(chosen->name, status, error)
                                              : explain_outcome(chosen->name, result, error);
}

static bool find_known(const ht_workload *workload, const known_allocator *known, ht_library *found,
                       ht_error *error)
{
    for (const char *const *file = known->files; *file; file++) {
        free(found->preload);
        found->preload = ht_copy(*file);
        ht_workload_header result;
        if (ht_library_play(found, workload, &result, error))
            return true;
        if (result.outcome != HT_PLAY_NOT_LOADED)
            return false;
        *error = (ht_error){0};
    }
    return ht_fail(error, "%s is not installed (no %s); on Debian or Ubuntu, install the package %s",
                   known->name, known->files[0], known->package);
}

static bool find_by_path(const ht_workload *workload, ht_library *found, ht_error *error)
{
    found->preload = realpath(found->name, NULL);
    if (!found->preload && !strchr(found->name, '/'))
        return ht_fail(
            error, "--allocator: \"%s\" is not glibc, jemalloc, mimalloc, tcmalloc or the path of a library",
            found->name);
    if (!found->preload || access(found->preload, R_OK))
        return ht_fail(error, "--allocator: %s: %s", found->name, strerror(errno));
    struct stat file;
    if (stat(found->preload, &file) || !S_ISREG(file.st_mode))
        return ht_fail(error, "--allocator: %s is not a file; name the allocator's shared library",
                       found->name);
    /* The loader splits LD_PRELOAD at spaces and colons, and expands what follows a dollar sign. */
    if (strpbrk(found->preload, " :$")) {
        found->fd = open(found->preload, O_RDONLY);
        free(found->preload);
        found->preload = ht_format("/proc/self/fd/%d", found->fd);
    }
    ht_workload_header result;
    return ht_library_play(found, workload, &result, error);
}

static bool read_setting(const char *setting, ht_tuning *tuning)
{
    static const char prefix[] = "arenas=";
    uint64_t arenas;
    if (strcmp(setting, "trim") == 0)
        return tuning->trims = true;
    if (strncmp(setting, prefix, strlen(prefix)) != 0 ||
        !ht_parse_number(setting + strlen(prefix), &arenas) || arenas == 0 || arenas > INT32_MAX)
        return false;
    tuning->arenas = (uint32_t)arenas;
    return true;
}

/* `settings` is empty, or has a colon before each. */
static bool read_settings(const char *settings, const known_allocator *known, ht_library *found,
                          ht_error *error)
{
    if (*settings && known != known_allocators)
        return ht_fail(error,
                       "--allocator: \"%s\": only glibc takes settings; tune %s by its environment variables",
                       found->name, known->name);
    while (*settings && !ht_failed(error)) {
        size_t length = strcspn(++settings, ":");
        char *setting = ht_format("%.*s", (int)length, settings);
        if (!read_setting(setting, &found->tuning))
            ht_error_set(error, "--allocator: \"%s\": \"%s\" is not trim, or arenas=N with a number from 1",
                         found->name, setting);
        free(setting);
        settings += length;
    }
    return !ht_failed(error);
}

bool ht_library_find(ht_library *library, const char *name, const ht_workload *empty, ht_error *error)
{
    *library = (ht_library){.name = name};
    size_t length = strcspn(name, ":");
    for (const known_allocator *known = known_allocators;
         known < known_allocators + HT_COUNT(known_allocators); known++)
        if (strlen(known->name) == length && strncmp(name, known->name, length) == 0 &&
            (!name[length] || access(name, F_OK) != 0))
            return read_settings(name + length, known, library, error) &&
                   find_known(empty, known, library, error);
    return find_by_path(empty, library, error);
}

void ht_library_release(ht_library *library)
{
    free(library->preload);
    if (library->fd > 0)
        close(library->fd);
}

/* Versions are left out, as far as the names have them after ".so". */
static bool is_same_library(const char *a, const char *b)
{
    const char *end = strstr(a, ".so");
    return end ? strncmp(a, b, (size_t)(end - a) + strlen(".so")) == 0 : strcmp(a, b) == 0;
}

const char *ht_library_known_name(const char *file)
{
    for (size_t i = 0; i < HT_COUNT(known_allocators); i++)
        for (const char *const *known = known_allocators[i].files; *known; known++)
            if (is_same_library(*known, file))
                return known_allocators[i].name;
    return NULL;
}

bool ht_library_is(const ht_library *library, const char *file)
{
    return is_same_library(basename(library->preload), file) ||
           is_same_library(basename(library->name), file);
}
