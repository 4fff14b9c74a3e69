/* Lets threads sleep until something has happened. All zeroes is ready. It has no cancellation point and
 * keeps errno. A sleeper that a signal handler takes away by longjmp harms nobody. */
#ifndef HT_PRELOAD_BEACON_H
#define HT_PRELOAD_BEACON_H

#include <stdatomic.h>
#include <stdint.h>

typedef struct {
    _Atomic uint32_t flashes;
    atomic_bool awaited;
} ht_beacon;

/* Look, then test what you wait for, then await. */
static inline uint32_t ht_beacon_look(const ht_beacon *beacon)
{
    return beacon->flashes;
}

/* Returns once it has flashed since `seen`, or sooner: after 20 ms at the latest. */
void ht_beacon_await(ht_beacon *beacon, uint32_t seen);

void ht_beacon_flash(ht_beacon *beacon);

#endif
