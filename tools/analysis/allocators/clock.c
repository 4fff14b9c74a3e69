#include "tools/analysis/allocators/clock.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "core/base/macros.h"

/* jemalloc's pages decay over 10 s. */
enum { MILLISECOND = 1000000, SECOND = 1000000000, LONGEST_SLEEP_MS = 15000 };

enum { CLOCKS = CLOCK_BOOTTIME + 1 };

/* An allocator may ask before any constructor has run. */
static int ask_kernel(clockid_t clock, struct timespec *now)
{
    return (int)syscall(SYS_clock_gettime, clock, now);
}

static int (*read_clock)(clockid_t clock, struct timespec *now) = ask_kernel;

static struct {
    _Atomic enum { UNTOUCHED, HELD, RELEASED } state;
    uint64_t origins[CLOCKS]; /* each clock's reading when it was held */
    _Atomic uint64_t played;  /* since then */
    uint64_t lead;            /* of a released clock over the true one; it wraps if that is behind */
    uint64_t due;             /* the true time that the last sleep was to end at */
} replay;

/* Before the constructor that makes this process a player. */
__attribute__((constructor(101))) static void find_clock(void)
{
    uintptr_t next = (uintptr_t)dlsym(RTLD_NEXT, "clock_gettime");
    if (next)
        read_clock = (__typeof__(read_clock))next;
}

static uint64_t real_ns(clockid_t clock)
{
    struct timespec now = {0};
    read_clock(clock, &now);
    return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec;
}

static struct timespec timespec_of(uint64_t nanoseconds)
{
    return (struct timespec){(time_t)(nanoseconds / SECOND), (long)(nanoseconds % SECOND)};
}

__attribute__((visibility("default"))) int clock_gettime(clockid_t clock, struct timespec *now)
{
    if (replay.state == UNTOUCHED || clock < 0 || clock >= CLOCKS || clock == CLOCK_PROCESS_CPUTIME_ID ||
        clock == CLOCK_THREAD_CPUTIME_ID)
        return read_clock(clock, now);
    /* Each reading adds a little, so that a loop that waits for the clock ends. */
    *now = timespec_of(replay.state == HELD ? replay.origins[clock] + replay.played++
                                            : real_ns(clock) + replay.lead);
    return 0;
}

uint64_t ht_replay_clock_real_ns(void)
{
    return real_ns(CLOCK_MONOTONIC);
}

void ht_replay_clock_hold(void)
{
    for (clockid_t clock = 0; clock < CLOCKS; clock++)
        replay.origins[clock] = real_ns(clock);
    replay.state = HELD;
}

void ht_replay_clock_release(void)
{
    replay.due = real_ns(CLOCK_MONOTONIC);
    replay.lead = replay.state == HELD ? replay.origins[CLOCK_MONOTONIC] + replay.played - replay.due : 0;
    replay.state = RELEASED;
}

void ht_replay_clock_advance(uint64_t milliseconds)
{
    if (replay.state == HELD) {
        replay.played += milliseconds * MILLISECOND;
        return;
    }
    /* A replay that has fallen behind does not make that up out of the next pause. */
    uint64_t pause = ht_min(milliseconds, LONGEST_SLEEP_MS) * MILLISECOND, now = real_ns(CLOCK_MONOTONIC);
    replay.due = ht_max(replay.due, now - ht_min(now, 10 * MILLISECOND)) + pause;
    struct timespec due = timespec_of(replay.due);
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL) == EINTR)
        continue;
}
