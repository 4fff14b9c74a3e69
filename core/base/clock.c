#include "core/base/clock.h"

int (*ht_clock_read)(clockid_t clock, struct timespec *now) = clock_gettime;
