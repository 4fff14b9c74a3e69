/* A library that stalls the collector each time that it wakes a process, as a busy machine does now and then.
 */
#include <errno.h>
#include <linux/futex.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/programs/wrap_syscall.h"

static long on_syscall(long number, const long arguments[6])
{
    long result = forward(number, arguments);
    if (number == SYS_futex && arguments[1] == FUTEX_WAKE && gettid() != getpid() &&
        strcmp(program_invocation_short_name, "heaptrace") == 0)
        usleep(30000);
    return result;
}
