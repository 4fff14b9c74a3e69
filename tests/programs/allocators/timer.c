/* An allocator to preload, which passes each call on to glibc. Each malloc writes to standard error how many
 * seconds its clock has moved since the first. With -DOWN_THREAD it writes instead how often a thread of its
 * own has woken from a sleep of 10 ms. */
#include <pthread.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

void *__libc_malloc(size_t size);
void __libc_free(void *block);

#ifdef OWN_THREAD
static _Atomic long wakings;

static void *tick(void *unused)
{
    for (; usleep(10000) == 0; wakings++)
        continue;
    return unused;
}

__attribute__((constructor)) static void start(void)
{
    pthread_create(&(pthread_t){0}, NULL, tick, NULL);
}

static long reading(void)
{
    return wakings;
}
#else
static long reading(void)
{
    static double first;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    double seconds = (double)now.tv_sec + (double)now.tv_nsec / 1e9;
    first = first ? first : seconds;
    return (long)(seconds - first + 0.5);
}
#endif

void *malloc(size_t size)
{
    char line[32];
    (void)!write(STDERR_FILENO, line, (size_t)snprintf(line, sizeof line, "%ld\n", reading()));
    return __libc_malloc(size);
}

void free(void *block)
{
    __libc_free(block);
}
