/* An allocator that waits for SIGUSR1 amid a call for 4,242 bytes, and aborts if it is entered meanwhile. */
#include <signal.h>
#include <stdlib.h>

void *__libc_malloc(size_t size);

void *malloc(size_t size)
{
    static volatile int inside;
    if (inside++)
        abort();
    sigset_t none;
    if (size == 4242 && sigemptyset(&none) == 0)
        sigsuspend(&none);
    inside--;
    return __libc_malloc(size);
}
