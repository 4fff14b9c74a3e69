#include "preload/system/beacon.h"

#include <errno.h>
#include <linux/futex.h>

#include "preload/system/kernel.h"

void ht_beacon_await(ht_beacon *beacon, uint32_t seen)
{
    int saved_errno = errno;
    beacon->awaited = true;
    syscall(SYS_futex, &beacon->flashes, FUTEX_WAIT_PRIVATE, seen, &(struct timespec){.tv_nsec = 20000000});
    errno = saved_errno;
}

void ht_beacon_flash(ht_beacon *beacon)
{
    beacon->flashes++;
    if (atomic_exchange(&beacon->awaited, false))
        syscall(SYS_futex, &beacon->flashes, FUTEX_WAKE_PRIVATE, INT32_MAX);
}
