#include "tools/support/child.h"

#include "core/base/macros.h"
#include "core/base/syscalls.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STREAMS = 3, KILLED_BY_SIGNAL = 128, STATUS_UNKNOWN = 127 };

/* Above the standard streams, so that putting one in place cannot overwrite the source of another. */
static int copy_descriptor(int descriptor)
{
    if (descriptor != HT_CHILD_NULL)
        return fcntl(descriptor, F_DUPFD_CLOEXEC, STREAMS);
    int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    if (null < 0 || null >= STREAMS)
        return null;
    int copy = fcntl(null, F_DUPFD_CLOEXEC, STREAMS);
    close(null);
    return copy;
}

/* Returns 0 or an errno value. */
static int spawn(pid_t *child, const char *const arguments[], const posix_spawn_file_actions_t *actions)
{
    /* Whatever we ignore, the child must end when we close its pipe. */
    sigset_t defaults;
    sigemptyset(&defaults);
    sigaddset(&defaults, SIGPIPE);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigdefault(&attributes, &defaults);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);
    int cause = posix_spawnp(child, arguments[0], actions, &attributes, (char *const *)arguments, environ);
    posix_spawnattr_destroy(&attributes);
    return cause;
}

pid_t ht_child_start(const char *const arguments[], int input, int output, int errors)
{
    /* While SIGCHLD is ignored, the kernel throws exit statuses away. */
    struct sigaction on_child_exit;
    if (sigaction(SIGCHLD, NULL, &on_child_exit) == 0 && on_child_exit.sa_handler == SIG_IGN)
        signal(SIGCHLD, SIG_DFL);

    const int sources[STREAMS] = {input, output, errors};
    int copies[STREAMS] = {-1, -1, -1};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    int cause = 0;
    for (int stream = 0; stream < STREAMS && !cause; stream++) {
        copies[stream] = copy_descriptor(sources[stream]);
        cause =
            copies[stream] < 0 ? errno : posix_spawn_file_actions_adddup2(&actions, copies[stream], stream);
    }
    pid_t child = -1;
    if (!cause)
        cause = spawn(&child, arguments, &actions);
    for (int stream = 0; stream < STREAMS; stream++)
        if (copies[stream] >= 0)
            close(copies[stream]);
    posix_spawn_file_actions_destroy(&actions);
    errno = cause;
    return cause ? -1 : child;
}

int ht_child_wait(pid_t child)
{
    int status;
    while (waitpid(child, &status, 0) < 0)
        if (errno != EINTR)
            return STATUS_UNKNOWN;
    return WIFSIGNALED(status) ? KILLED_BY_SIGNAL + WTERMSIG(status) : WEXITSTATUS(status);
}

int ht_move_above_standard(int fd)
{
    int moved = fd < 0 ? -1 : fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    ht_close(fd);
    return moved;
}

void ht_silence_descriptor(int fd)
{
    int nothing = open("/dev/null", O_RDWR);
    if (nothing < 0)
        nothing = open("/", O_PATH);
    if (nothing != fd) {
        dup2(nothing, fd);
        ht_close(nothing);
    }
}

static void close_between(int after, int before)
{
#ifdef SYS_close_range
    if (after + 1 >= before || syscall(SYS_close_range, after + 1, before - 1, 0) == 0)
        return;
#endif
    int end = (int)ht_min((uint64_t)before, ht_min(ht_resource_limit(RLIMIT_NOFILE), 1 << 16));
    for (int fd = after + 1; fd < end; fd++)
        close(fd);
}

void ht_let_go_of_descriptors(int kept, int also_kept)
{
    ht_silence_descriptor(STDIN_FILENO);
    ht_silence_descriptor(STDOUT_FILENO);
    int bounds[] = {kept < also_kept ? kept : also_kept, kept < also_kept ? also_kept : kept, INT_MAX};
    int after = STDERR_FILENO;
    for (size_t i = 0; i < HT_COUNT(bounds); i++) {
        if (bounds[i] > after) {
            close_between(after, bounds[i]);
            after = bounds[i];
        }
    }
}
