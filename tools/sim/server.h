/* The memory server: worker threads queue requests, and one server thread grants or refuses them. */
#ifndef HT_SIM_SERVER_H
#define HT_SIM_SERVER_H

#include "tools/sim/interpreter.h"

/* A byte of the memory holds its owner's ID, and every dump reads all of them. */
enum { HT_SERVER_THREADS_MAX = 255, HT_SERVER_BYTES_MAX = 1 << 30 };

typedef struct {
    uint64_t threads;
    uint64_t run_ms;
    uint64_t least_hold_ms;
    uint64_t most_hold_ms;
    uint64_t seed;
} ht_sim_server_options;

typedef struct {
    uint64_t granted;
    uint64_t refused;
} ht_sim_server_totals;

/* Prints the heap after each grant, unless quiet, and once more when all has been released. Returns when
 * the time is up, or on SIGINT or SIGTERM. False if the array and the list ever disagree, or a thread or
 * memory cannot be had. */
bool ht_sim_server_run(const ht_sim_options *sim, const ht_sim_server_options *options,
                       ht_sim_server_totals *totals, ht_error *error);

#endif
