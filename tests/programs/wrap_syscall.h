/* Replaces syscall(3) in a preloaded library. The includer defines on_syscall, which may call `forward`. */
#ifndef HT_TESTS_WRAP_SYSCALL_H
#define HT_TESTS_WRAP_SYSCALL_H

#include <dlfcn.h>
#include <stdarg.h>
#include <unistd.h>

static long on_syscall(long number, const long arguments[6]);

static long forward(long number, const long arguments[6])
{
    static long (*real)(long, ...);
    if (!real)
        real = (long (*)(long, ...))dlsym(RTLD_NEXT, "syscall");
    return real(number, arguments[0], arguments[1], arguments[2], arguments[3], arguments[4], arguments[5]);
}

long syscall(long number, ...)
{
    long arguments[6];
    va_list values;
    va_start(values, number);
    for (int i = 0; i < 6; i++)
        arguments[i] = va_arg(values, long);
    va_end(values);
    return on_syscall(number, arguments);
}

#endif
