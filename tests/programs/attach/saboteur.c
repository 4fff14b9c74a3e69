/* Preloaded into the tool. Before its step number $STEP, it sends signal $SIGNAL to $VICTIM, or to the tool
 * itself if that is unset, and creates the file "struck". A step is a ptrace request that changes something;
 * of those that only run a thread to its next system call, every eighth. */
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/programs/wrap_syscall.h"

static int setting(const char *name, int otherwise)
{
    const char *value = getenv(name);
    return value ? atoi(value) : otherwise;
}

static void count_step(long request)
{
    static int steps, runs;
    if (request == PTRACE_GETREGS || (request == PTRACE_SYSCALL && runs++ % 8) ||
        ++steps != setting("STEP", 0))
        return;
    close(creat("struck", 0600));
    kill(setting("VICTIM", getpid()), setting("SIGNAL", 0));
}

static long on_syscall(long number, const long arguments[6])
{
    if (number == SYS_ptrace)
        count_step((int)arguments[0]);
    return forward(number, arguments);
}
