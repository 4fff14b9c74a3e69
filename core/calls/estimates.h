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

/* One standard error: the square root. */
uint64_t ht_standard_error(ht_uint128 variance);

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

/* The weights of the live blocks. */
typedef struct {
    ht_map blocks;
} ht_scales;

ht_scales ht_scales_empty(void);

/* Frees the memory and leaves them empty. */
void ht_scales_clear(ht_scales *scales);

/* Takes every event in turn. `source` tells apart the traces of a run, which have each their own block ids
 * and `sample_bytes`; if that is 0, each block counts once. False if memory has run out. */
bool ht_scales_weigh(ht_scales *scales, const ht_event *event, uint32_t source, uint64_t sample_bytes,
                     ht_weights *weights);

/* Starts as zeroes. */
typedef struct {
    ht_totals totals; /* all estimates, but for `events` and `peak_event` */
    ht_variance allocations, live, peak;
} ht_estimates;

void ht_estimates_add(ht_estimates *estimates, const ht_event *event, const ht_weights *weights);

#endif
