/* One catalog for the traces of a run. A module is listed once however often it was loaded, and a frame once
 * for each program, so its size follows the distinct stacks and not the processes. */
#ifndef HT_INPUT_RUN_CATALOG_H
#define HT_INPUT_RUN_CATALOG_H

#include "tools/support/catalog.h"

/* Steps sort by their first member. */
typedef struct {
    uint64_t order;
    uint64_t change; /* a loss is its wrapped negative */
} ht_level_step;

typedef HT_ARRAY(ht_level_step) ht_level_steps;

typedef struct {
    ht_catalog catalog;
    ht_map modules, frames, threads, functions; /* by a hash of each; ids follow those of the catalog */
    /* For the highest sums at one time. */
    ht_level_steps rss;
    uint64_t possible_pss; /* the highest that a trace gives */
    uint64_t largest_rss;  /* of any one process */
    ht_space_list spaces;
    HT_ARRAY(ht_level_steps) steps; /* for each of those */
} ht_run_catalog;

/* How one trace's ids become the run's. Fill in the first three; release the arrays with free. */
typedef struct {
    const ht_catalog *from;
    uint32_t member;
    const char *program; /* outlives the run's catalog */
    HT_ARRAY(uint32_t) modules, frames;
} ht_catalog_link;

/* When a member ran, in the run's times. */
typedef struct {
    uint64_t start_ms, end_ms, last_child_ms;
    uint32_t member;
    uint32_t last_child; /* the last member that it forked, or 0 */
    bool running;
} ht_lifetime;

void ht_run_catalog_init(ht_run_catalog *run);
void ht_run_catalog_release(ht_run_catalog *run);

/* Both give the same id each time that the trace is read. */
uint32_t ht_run_catalog_stack(ht_run_catalog *run, ht_catalog_link *link, uint32_t stack);
uint32_t ht_run_catalog_thread(ht_run_catalog *run, const ht_catalog_link *link, uint32_t thread);

/* Replaces the scan's stacks with the run's. */
void ht_run_catalog_link_scan(ht_run_catalog *run, ht_catalog_link *link, ht_scan *scan);

/* Takes over what a trace tells only at its end: threads' names, kept functions, shared mappings and what it
 * lacks. */
void ht_run_catalog_conclude(ht_run_catalog *run, ht_catalog_link *link);

/* The trace has kept its levels, and been read to its end. */
void ht_run_catalog_add_levels(ht_run_catalog *run, const ht_catalog *trace, const ht_lifetime *life);

/* Fills in `peak_rss`, `peak_pss` and `spaces`. The space that was read has its exact peak given. The samples
 * of PSS are of the whole run, so they count only if `is_whole`. */
void ht_run_catalog_sum_levels(ht_run_catalog *run, uint64_t peak_bytes, bool is_whole);

#endif
