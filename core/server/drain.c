#include "core/server/drain.h"

void ht_drain_init(ht_drain *drain, ht_slot *small_ring, ht_ring_progress *progress, ht_drain_sink sink)
{
    *drain = (ht_drain){
        .rings = {ht_ring_of(small_ring, HT_SMALL_RING_BITS)},
        .limit = HT_SMALL_RING,
        .progress = progress,
        .sink = sink,
    };
    progress->limit = drain->limit;
}

void ht_drain_stop(ht_drain *drain, ht_stop cause)
{
    if (drain->stopped || cause == HT_NOT_STOPPED)
        return;
    drain->stopped = true;
    drain->sink.stopped(drain->sink.context, cause);
    drain->progress->stopped = true;
    ht_eventcount_signal(&drain->progress->advanced);
}

static const ht_ring *current_ring(const ht_drain *drain)
{
    return &drain->rings[ht_ring_number(drain->served)];
}

static uint64_t batch_end(const ht_drain *drain)
{
    return (drain->served | current_ring(drain)->batch_mask) + 1;
}

static bool next_is_retired(const ht_drain *drain)
{
    return drain->retired_count && *ht_ring_retired(drain->progress, current_ring(drain), drain->served);
}

/* A slot that is not ready still has the seal of the lap before. Anything else was not written by a hook. */
static void check_unready_slot(ht_drain *drain)
{
    const ht_ring *ring = current_ring(drain);
    uint64_t first_ticket = ht_ring_number(drain->served) * HT_LARGE_RING_TICKET;
    uint32_t lap = ht_lap(drain->served, ring->bits);
    uint32_t sealed = ht_ring_sealed_lap(ring, drain->served);
    if (sealed != lap && sealed != (drain->served - first_ticket > ring->mask ? lap - 1 : 0))
        ht_drain_stop(drain, HT_STOP_OVERWRITTEN);
}

/* Serves up to `end`, which lies within the batch, or up to a slot that is not ready. */
static void serve_ready(ht_drain *drain, uint64_t end)
{
    const ht_ring ring = *current_ring(drain);
    while (drain->served < end && !drain->stopped) {
        if (ht_ring_is_ready(&ring, drain->served)) {
            size_t count = end - drain->served;
            ht_drain_stop(drain, drain->sink.serve(drain->sink.context, ht_ring_slot(&ring, drain->served),
                                                   &count, ht_lap(drain->served, ring.bits)));
            drain->served += count;
        } else if (next_is_retired(drain)) {
            drain->served++;
        } else {
            check_unready_slot(drain);
            break;
        }
    }
    atomic_store_explicit(&drain->progress->served, drain->served, memory_order_release);
}

static bool commit_records(ht_drain *drain)
{
    if (!drain->stopped && drain->served > drain->committed) {
        ht_drain_stop(drain, drain->sink.commit(drain->sink.context, drain->served));
        drain->committed = drain->served;
    }
    return !drain->stopped;
}

void ht_drain_commit(ht_drain *drain)
{
    uint64_t served = drain->served;
    if (commit_records(drain) && served == HT_LARGE_RING_TICKET && !drain->rings[1].slots)
        ht_drain_stop(drain, drain->sink.add_ring(drain->sink.context, &drain->rings[1]));
    if (drain->stopped)
        return;
    drain->limit = served + current_ring(drain)->mask + 1;
    if (served < HT_LARGE_RING_TICKET)
        drain->limit = ht_min(drain->limit, HT_LARGE_RING_TICKET);
    drain->progress->committed = served;
    drain->progress->limit = drain->limit;
}

bool ht_drain_batch_is_due(const ht_drain *drain)
{
    return !drain->stopped && ht_ring_is_ready(current_ring(drain), batch_end(drain) - 1);
}

bool ht_drain_batch(ht_drain *drain)
{
    if (drain->stopped)
        return false;
    uint64_t end = batch_end(drain);
    serve_ready(drain, ht_min(end, drain->limit));
    if (drain->served == end)
        ht_drain_commit(drain);
    return drain->served == end && !drain->stopped;
}

void ht_drain_skip(ht_drain *drain)
{
    if (drain->stopped)
        return;
    *ht_ring_retired(drain->progress, current_ring(drain), drain->served) = true;
    drain->progress->retired_count = ++drain->retired_count;
    drain->sink.skipped(drain->sink.context);
    if (drain->retired_count > HT_BATCH_MAX)
        ht_drain_stop(drain, HT_STOP_STALLED);
    drain->progress->served = ++drain->served;
    ht_drain_commit(drain);
}

void ht_drain_rest(ht_drain *drain)
{
    if (drain->stopped)
        return;
    const ht_ring *ring = current_ring(drain);
    uint64_t end = drain->limit;
    while (end > drain->served && !ht_ring_is_ready(ring, end - 1))
        end--;
    while (drain->served < end && !drain->stopped) {
        uint64_t batch = batch_end(drain), part = ht_min(batch, end);
        serve_ready(drain, part);
        drain->served += drain->served < part;
        if (drain->served == batch)
            commit_records(drain);
    }
    if (!drain->stopped && drain->served < drain->limit && !next_is_retired(drain))
        check_unready_slot(drain);
    commit_records(drain);
}
