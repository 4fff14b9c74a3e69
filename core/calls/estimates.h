/* What the events of a sampled recording stand for. A block of Z bytes was recorded with the chance
 * p = 1 - exp(-Z / sample_bytes), so it counts as 1/p blocks, and sums of such weights are unbiased. The
 * recorder and every command weigh here. It uses no floating point, since it may run inside the program. Not
 * thread-safe. */
#ifndef HT_CALLS_ESTIMATES_H
#define HT_CALLS_ESTIMATES_H

#include "core/calls/ledger.h"

#define HT_SAMPLE_BYTES_MAX (UINT64_C(1) << 40)

typedef struct {
    uint64_t size;   /* as requested */
    uint64_t bytes;  /* size / p */
    uint64_t blocks; /* 1 / p, rounded up or down in the right proportion */
    uint64_t event;  /* that made it */
} ht_weight;

/* Of an estimate: the sum of its blocks' shares. */
typedef struct {
    ht_uint128 bytes, blocks;
} ht_variance;

static inline void ht_variance_add(ht_variance *sum, const ht_weight *weight)
{
    sum->bytes += (ht_uint128)weight->bytes * (weight->bytes - weight->size);
    sum->blocks += (ht_uint128)weight->blocks * (weight->blocks - 1);
}

static inline void ht_variance_remove(ht_variance *sum, const ht_weight *weight)
{
    sum->bytes -= (ht_uint128)weight->bytes * (weight->bytes - weight->size);
    sum->blocks -= (ht_uint128)weight->blocks * (weight->blocks - 1);
}

static inline void ht_variance_join(ht_variance *sum, const ht_variance *part)
{
    sum->bytes += part->bytes;
    sum->blocks += part->blocks;
}

/* One standard error: the square root. */
uint64_t ht_standard_error(ht_uint128 variance);

/* The most bytes that are likely to lie behind an estimate, even one of 0. */
static inline uint64_t ht_most_behind(uint64_t estimate, uint64_t sample_bytes)
{
    return estimate + 3 * (ht_standard_error((ht_uint128)estimate * sample_bytes) + sample_bytes);
}

/* What an event did, by weight. A part that it lacks is all zeroes. */
typedef struct {
    ht_weight made;    /* the new block, or the request that failed */
    ht_weight dropped; /* `before` */
} ht_weights;

/* A realloc's two blocks are chosen each by itself, so the trace may hold either without the other. */
static inline bool ht_sampled_event_resizes(const ht_event *event)
{
    return event->call.old_address != 0;
}

/* `event` decides how to round. With `sample_bytes` 0, a block stands for itself. */
ht_weight ht_weigh(uint64_t size, uint64_t sample_bytes, uint64_t event);

/* Starts as zeroes. */
typedef struct {
    ht_totals totals; /* all estimates, but for `events` and `peak_event` */
    ht_variance allocations, reallocations, frees, cross_thread_frees, live, peak;
} ht_estimates;

void ht_estimates_add(ht_estimates *estimates, const ht_event *event, const ht_weights *weights);

/* The standard error of each total; 0 where none is kept. */
ht_totals ht_estimates_errors(const ht_estimates *estimates);

/* For all the events of one trace. Starts as zeroes. */
typedef struct {
    ht_estimates estimates;
    ht_weights last; /* of the last event */
    ht_region live;  /* the weights of the ledger's blocks, by id */
} ht_estimator;

/* Frees the memory and leaves zeroes. */
void ht_estimator_clear(ht_estimator *estimator);

/* Takes each event in turn, as the ledger gave it. Returns HT_LEDGER_DONE, or why it cannot. */
ht_ledger_status ht_estimator_weigh(ht_estimator *estimator, const ht_event *event, uint64_t sample_bytes);

#endif
