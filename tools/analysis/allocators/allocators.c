#include "tools/analysis/allocators/allocators.h"

#include <errno.h>
#include <fcntl.h>
#include <gnu/lib-names.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/units.h"
#include "tools/analysis/allocators/machine.h"
#include "tools/analysis/allocators/player.h"
#include "tools/support/child.h"
#include "tools/support/progress.h"

enum { SIGNAL_STATUS = 128 };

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

typedef struct {
    const char *name;
    char *preload; /* as the loader is to be given it */
    int fd;        /* open, where `preload` goes through a descriptor; else 0 */
} library;

/* The child inherits our environment, so that the allocators' own settings reach it. */
static pid_t start_player(const ht_tape *tape, const char *preload, int errors)
{
    const char *inherited = getenv("LD_PRELOAD");
    char *saved = inherited ? ht_copy(inherited) : NULL;
    setenv("LD_PRELOAD", preload, 1);
    const char *const arguments[] = {"/proc/self/exe", HT_PLAYER_FLAG, preload, NULL};
    pid_t child = ht_child_start(arguments, tape->fd, HT_CHILD_NULL, errors);
    int cause = errno;
    if (saved)
        setenv("LD_PRELOAD", saved, 1);
    else
        unsetenv("LD_PRELOAD");
    free(saved);
    errno = cause;
    return child;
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

static bool explain_outcome(const char *name, const ht_tape_header *result, ht_error *error)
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

static bool play(const ht_tape *tape, const library *chosen, ht_tape_header *result, ht_error *error)
{
    *result = tape->header;
    if (!ht_tape_arm(tape, error))
        return false;
    /* On an empty tape we are only trying the library, and say ourselves what is wrong with it. */
    pid_t child = start_player(tape, chosen->preload, tape->header.steps ? STDERR_FILENO : HT_CHILD_NULL);
    if (child < 0)
        return ht_fail(error, "cannot start a replay from /proc/self/exe: %s", strerror(errno));
    int status = ht_child_wait(child);
    *result = ht_tape_result(tape);
    return result->outcome == HT_PLAY_NOT_RUN ? explain_death(chosen->name, status, error)
                                              : explain_outcome(chosen->name, result, error);
}

static bool find_known(const ht_tape *tape, const known_allocator *known, library *found, ht_error *error)
{
    for (const char *const *file = known->files; *file; file++) {
        free(found->preload);
        found->preload = ht_copy(*file);
        ht_tape_header result;
        if (play(tape, found, &result, error))
            return true;
        if (result.outcome != HT_PLAY_NOT_LOADED)
            return false;
        *error = (ht_error){0};
    }
    return ht_fail(error, "%s is not installed (no %s); on Debian or Ubuntu, install the package %s",
                   known->name, known->files[0], known->package);
}

static bool find_by_path(const ht_tape *tape, library *found, ht_error *error)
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
    ht_tape_header result;
    return play(tape, found, &result, error);
}

static bool find_library(const ht_tape *tape, library *found, ht_error *error)
{
    for (size_t i = 0; i < HT_COUNT(known_allocators); i++)
        if (strcmp(found->name, known_allocators[i].name) == 0)
            return find_known(tape, &known_allocators[i], found, error);
    return find_by_path(tape, found, error);
}

static bool check_room(const ht_tape *tape, const ht_pass *pass, ht_error *error)
{
    uint64_t peak = pass->ledger->totals.peak_bytes, own = ht_player_own_bytes(&tape->header);
    uint64_t needed = ht_min(peak, UINT64_MAX - own) + own;
    ht_room room = ht_machine_room();
    if (needed > room.bytes)
        return ht_fail(error,
                       "%s: a real replay needs at least %s of memory, but only %s %s; without --allocator, "
                       "compare only simulates",
                       pass->name, ht_bytes(needed).text, ht_bytes(room.bytes).text, room.limit);
    return true;
}

static bool measure(ht_tape *tape, ht_pass *pass, library *libraries, ht_allocator_result *results,
                    size_t count, ht_error *error)
{
    for (size_t i = 0; i < count; i++) {
        libraries[i].name = results[i].allocator;
        if (!find_library(tape, &libraries[i], error))
            return false;
    }
    if (!ht_tape_survey(tape, pass, error) || !check_room(tape, pass, error) ||
        !ht_tape_record(tape, pass, error))
        return false;
    for (size_t i = 0; i < count; i++) {
        ht_progress_show(libraries[i].name, i, count);
        ht_tape_header result;
        if (!play(tape, &libraries[i], &result, error))
            return false;
        results[i].peak_rss = result.peak_rss;
        results[i].final_rss = result.final_rss;
        results[i].seconds = (double)result.nanoseconds / 1e9;
    }
    return true;
}

bool ht_allocators_measure(ht_pass *pass, ht_allocator_result *results, size_t count, ht_error *error)
{
    ht_tape tape;
    if (!ht_tape_create(&tape, error))
        return false;
    library *libraries = ht_alloc(count, sizeof *libraries);
    bool measured = measure(&tape, pass, libraries, results, count, error);
    ht_progress_clear();
    for (size_t i = 0; i < count; i++) {
        free(libraries[i].preload);
        if (libraries[i].fd > 0)
            close(libraries[i].fd);
    }
    free(libraries);
    ht_tape_release(&tape);
    return measured;
}
