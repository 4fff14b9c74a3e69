/* What the recorder cannot ask the kernel from inside a sandbox, it learns as the program does it: the names
 * of threads, and an end by _exit. */
#include <stdarg.h>
#include <stdlib.h>
#include <sys/prctl.h>

#include "preload/hooks/record.h"

HT_HOOK int pthread_setname_np(pthread_t thread, const char *name)
{
    ht_real_ensure();
    int failure = ht_real.pthread_setname_np(thread, name);
    if (!failure)
        ht_thread_note_name(thread, name);
    return failure;
}

/* Like the C library's, it passes on four arguments, however many there were. */
HT_HOOK int prctl(int option, ...)
{
    unsigned long arguments[4];
    va_list values;
    va_start(values, option);
    for (size_t i = 0; i < HT_COUNT(arguments); i++)
        arguments[i] = va_arg(values, unsigned long);
    va_end(values);
    ht_real_ensure();
    int result = ht_real.prctl(option, arguments[0], arguments[1], arguments[2], arguments[3]);
    if (option == PR_SET_NAME && result == 0)
        ht_thread_note_name(pthread_self(), (const char *)arguments[0]);
    return result;
}

HT_HOOK void _exit(int status)
{
    ht_real_ensure();
    ht_thread_note_exit(status);
    ht_real._exit(status);
    __builtin_unreachable();
}

HT_HOOK void _Exit(int status)
{
    _exit(status);
}
