/* Preloaded, it leaks 80 KiB a second for as long as the program keeps sending output. */
#include <dlfcn.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

enum {
    BLOCK_BYTES = 256,
    BLOCKS_A_SECOND = 320,
    /* A late call makes up for its delay, but not for a pause. */
    MOST_AT_ONCE = BLOCKS_A_SECOND / 2,
};

static void *volatile latest;

static long blocks_due(void)
{
    static atomic_long paid;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    long tick = now.tv_sec * BLOCKS_A_SECOND + now.tv_nsec / (1000000000 / BLOCKS_A_SECOND);
    long before = atomic_load(&paid);
    if (tick <= before || !atomic_compare_exchange_strong(&paid, &before, tick))
        return 0;
    return before == 0 || tick - before > MOST_AT_ONCE ? 1 : tick - before;
}

__attribute__((noinline)) static void planted_leak(void)
{
    for (long due = blocks_due(); due > 0; due--) {
        char *block = malloc(BLOCK_BYTES);
        if (block)
            memset(block, 1, BLOCK_BYTES);
        latest = block;
    }
}

#define LEAK_AND_FORWARD(name, ...)                                                                          \
    static __typeof__(name) *_Atomic next;                                                                   \
    if (!next)                                                                                               \
        next = (__typeof__(name) *)dlsym(RTLD_NEXT, #name);                                                  \
    planted_leak();                                                                                          \
    return next(__VA_ARGS__)

ssize_t write(int fd, const void *bytes, size_t count)
{
    LEAK_AND_FORWARD(write, fd, bytes, count);
}

ssize_t writev(int fd, const struct iovec *parts, int count)
{
    LEAK_AND_FORWARD(writev, fd, parts, count);
}

ssize_t send(int fd, const void *bytes, size_t count, int flags)
{
    LEAK_AND_FORWARD(send, fd, bytes, count, flags);
}

ssize_t sendmsg(int fd, const struct msghdr *message, int flags)
{
    LEAK_AND_FORWARD(sendmsg, fd, message, flags);
}
