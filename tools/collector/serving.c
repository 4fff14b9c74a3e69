#include "tools/collector/serving.h"

#include <unistd.h>

#include "core/base/clock.h"
#include "tools/collector/questions.h"

/* How long the end of an attach waits for a thread that has yet to fill its slot. */
enum { STRAGGLER_MS = 1000, STRAGGLER_NAP_US = 1000 };

/* With more clients than this, each is sampled less often. */
enum { CLIENTS_AT_FULL_RATE = 100 };

static void sample_memory(ht_session *session)
{
    ht_server_sample(&session->server);
    if (ht_session_look_at_pages(session, &session->server.last_sample, false)) {
        ht_session_flush(session);
        ht_residency_write(&session->residency, &session->observed, &session->server, false);
    }
}

static void obey_process(ht_session *session)
{
    const ht_channel *channel = session->client->channel;
    ht_drain *drain = &session->server.drain;
    uint32_t stop = channel->stop;
    if (ht_session_was_truncated())
        ht_drain_stop(drain, HT_STOP_WRITE_FAILED);
    if (stop || channel->give_up == drain->served + 1)
        ht_session_flush(session);
    if (stop)
        ht_drain_stop(drain, stop == HT_STOP_NO_MEMORY ? HT_STOP_NO_MEMORY : HT_STOP_OVERWRITTEN);
    else if (channel->give_up == drain->served + 1)
        ht_drain_skip(drain);
}

/* Threads that wait for room are woken once half the ring is free, or when there is nothing more to serve. If
 * they all went on at each commit, they would crowd this thread off its processor. */
static void wake_process(ht_session *session, bool idle)
{
    const ht_drain *drain = &session->server.drain;
    uint64_t freed = drain->committed - session->woken_at;
    if (freed > (idle ? 0 : drain->rings[ht_ring_number(drain->served)].mask / 2)) {
        session->woken_at = drain->committed;
        ht_eventcount_signal(&drain->progress->advanced);
    }
}

/* Without `pagemap`, only a second hello tells of an exec. */
static bool has_executed(const ht_session *session)
{
    bool hinted = session->client->replaced;
    return ht_observed_has_executed(&session->observed) ||
           (hinted && (session->observed.pagemap < 0 || session->client->gone));
}

static void watch_sandbox(ht_session *session)
{
    if (ht_observed_most_filters(&session->observed) > session->harmless_filters)
        session->client->channel->sandboxed = session->sandboxed = true;
}

/* Serves every call that has returned by now, though an earlier one be slow. Only then is the process told,
 * since its threads drop what they have in hand. */
static void dismiss(ht_session *session)
{
    ht_drain *drain = &session->server.drain;
    uint64_t end = drain->limit, deadline_ms = ht_clock_ms() + STRAGGLER_MS;
    while (end > drain->served && !ht_ring_is_ready(&drain->rings[ht_ring_number(end - 1)], end - 1))
        end--;
    for (ht_session_flush(session); drain->served < end && !drain->stopped && ht_clock_ms() < deadline_ms;
         ht_session_flush(session)) {
        ht_answer_path(session);
        wake_process(session, true);
        usleep(STRAGGLER_NAP_US);
    }
    watch_sandbox(session);
    session->client->channel->dismissed = true;
    ht_eventcount_signal(&drain->progress->advanced);
    ht_server_exit(&session->server);
    ht_server_end(&session->server, (ht_ending){.cause = HT_ENDED_BY_DETACH});
}

/* Reading slots just behind the threads that fill them would slow those down. So between ticks, only whole
 * batches are served. */
void ht_session_serve(ht_session *session)
{
    ht_client *client = session->client;
    ht_channel *channel = client->channel;
    ht_drain *drain = &session->server.drain;
    bool executed = false;
    /* An attach needs the RSS that the process began with. */
    for (uint64_t next_tick = ht_clock_ms() + (session->server.process.attached ? 0 : HT_QUIET_MS);;) {
        uint32_t seen = ht_eventcount_read(&channel->doorbell);
        uint64_t now = ht_clock_ms();
        bool tick = now >= next_tick, gone = client->gone;
        if ((executed = (tick || client->replaced) && has_executed(session)) || gone)
            break;
        ht_answer_questions(session);
        obey_process(session);
        if (client->dismissed || (drain->stopped && session->server.process.attached)) {
            dismiss(session);
            return;
        }
        bool full = atomic_exchange(&channel->ring_is_full, false);
        bool busy = (tick || full || ht_drain_batch_is_due(drain)) && ht_drain_batch(drain);
        if (tick || (full && !busy))
            ht_drain_commit(drain);
        if (tick) {
            sample_memory(session);
            next_tick = now + HT_QUIET_MS * (1 + client->all->client_count / CLIENTS_AT_FULL_RATE);
        }
        busy = busy && ht_drain_batch_is_due(drain);
        wake_process(session, !busy);
        if (!busy)
            ht_eventcount_wait(&channel->doorbell, seen, (next_tick - now) * 1000);
    }
    obey_process(session);
    ht_server_end(&session->server, executed ? (ht_ending){.cause = HT_ENDED_BY_EXEC}
                                             : ht_observed_ending(&session->observed, client->pidfd));
}
