#ifndef HT_SUPPORT_CLOCK_H
#define HT_SUPPORT_CLOCK_H

#include <stdint.h>
#include <time.h>

static inline uint64_t ht_now_ms(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

#endif
