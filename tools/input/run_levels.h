/* The highest sum at one time, over a run's processes, of their RSS and of each space. */
#ifndef HT_INPUT_RUN_LEVELS_H
#define HT_INPUT_RUN_LEVELS_H

#include "tools/support/catalog.h"

/* Steps sort by their first member. */
typedef struct {
    uint64_t order;
    uint64_t change; /* a loss is its wrapped negative */
} ht_level_step;

typedef HT_ARRAY(ht_level_step) ht_level_steps;

/* Starts as zeroes. */
typedef struct {
    ht_level_steps rss;
    ht_space_list spaces;
    HT_ARRAY(ht_level_steps) steps; /* for each of those */
} ht_run_levels;

/* The trace has kept its levels, and been read to its end. The times are the run's. */
void ht_run_levels_add(ht_run_levels *levels, const ht_catalog *trace, uint64_t start_ms, uint64_t end_ms);

/* Fills in `peak_rss` and `spaces`. The space that was read has its exact peak given. */
void ht_run_levels_conclude(ht_run_levels *levels, uint64_t peak_bytes, ht_catalog *run);
void ht_run_levels_release(ht_run_levels *levels);

#endif
