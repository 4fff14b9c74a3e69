/* Preloaded into the tool. Before its step number $STEP, it sends signal $SIGNAL to $VICTIM, or to the tool
 * itself if that is unset, and creates the file "struck". A step is a ptrace request that changes something;
 * of those that only run a thread to its next system call, every eighth. */
#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <unistd.h>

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

long syscall(long number, ...)
{
    static long (*real)(long, ...);
    long arguments[6];
    va_list values;
    va_start(values, number);
    for (int i = 0; i < 6; i++)
        arguments[i] = va_arg(values, long);
    va_end(values);
    if (!real)
        real = (long (*)(long, ...))dlsym(RTLD_NEXT, "syscall");
    if (number == SYS_ptrace)
        count_step((int)arguments[0]);
    return real(number, arguments[0], arguments[1], arguments[2], arguments[3], arguments[4], arguments[5]);
}
