/* A library that stalls the collector each time that it wakes a process, as a busy machine does now and then.
 */
#include <dlfcn.h>
#include <errno.h>
#include <linux/futex.h>
#include <stdarg.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static long (*real)(long number, ...);

long syscall(long number, ...)
{
    long arguments[6];
    va_list values;
    va_start(values, number);
    for (int i = 0; i < 6; i++)
        arguments[i] = va_arg(values, long);
    va_end(values);
    if (!real)
        real = (long (*)(long, ...))dlsym(RTLD_NEXT, "syscall");
    long result =
        real(number, arguments[0], arguments[1], arguments[2], arguments[3], arguments[4], arguments[5]);
    if (number == SYS_futex && arguments[1] == FUTEX_WAKE && gettid() != getpid() &&
        strcmp(program_invocation_short_name, "heaptrace") == 0)
        usleep(30000);
    return result;
}
