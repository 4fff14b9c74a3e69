/* The clock by which calls and samples are timed. */
#ifndef HT_BASE_CLOCK_H
#define HT_BASE_CLOCK_H

#include <stdint.h>
#include <time.h>

/* clock_gettime. The library points this at glibc's own, since the program's replacement may allocate, and a
 * system call would be too slow. */
extern int (*ht_clock_read)(clockid_t clock, struct timespec *now) __attribute__((visibility("hidden")));

/* The coarse clock: it costs a few nanoseconds, and moves every 1 to 10 ms. */
static inline uint64_t ht_clock_ms(void)
{
    struct timespec now;
    ht_clock_read(CLOCK_MONOTONIC_COARSE, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint32_t)now.tv_nsec / 1000000;
}

#endif
