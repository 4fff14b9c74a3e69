#include "preload/queue/queue.h"

#include <errno.h>

enum { LONGEST_TURN = 1 << 16, WORTH_SERVING = 128 }; /* in requests */

static atomic_bool *retired_flag(ht_queue *queue, uint64_t ticket)
{
    return &queue->retired[ticket >= HT_LARGE_RING_TICKET][ticket & ht_ring_mask(ticket)];
}

static void set_limit(ht_queue *queue, uint64_t limit)
{
    queue->limit = limit;
    queue->fast_limit = queue->retired_count ? 0 : limit;
}

void ht_queue_init(ht_queue *queue, ht_slot *small_ring, ht_queue_server server)
{
    queue->rings[0] = small_ring;
    queue->server = server;
    queue->due_ms = HT_QUIET_MS;
    set_limit(queue, HT_SMALL_RING);
}

void ht_queue_set_pace(ht_queue *queue, ht_queue_pace pace)
{
    queue->pace = pace;
    queue->due_ms = 0;
}

void ht_queue_stop(ht_queue *queue)
{
    queue->stopped = true;
    queue->fast_limit = 0;
}

void ht_queue_note_abandoned(ht_queue *queue)
{
    queue->abandoned++;
}

/* How many slots are ready from `ticket` on, up to the limit or the end of its batch. */
static size_t count_ready(const ht_queue *queue, uint64_t ticket)
{
    const ht_slot *slots = ht_queue_slot(queue, ticket);
    size_t most = ht_min(queue->limit, (ticket | ht_batch_mask(ticket)) + 1) - ticket;
    uint32_t lap = ht_lap(ticket, ht_ring_bits(ticket));
    size_t count = 0;
    while (count < most && atomic_load_explicit(&slots[count].seal, memory_order_acquire) >> 32 == lap)
        count++;
    return count;
}

/* Serves what is ready of the current batch. Returns whether that was all of it. */
static bool serve_batch(ht_queue *queue)
{
    uint64_t end = (queue->served | ht_batch_mask(queue->served)) + 1;
    while (queue->served < ht_min(end, queue->limit) && !queue->stopped) {
        size_t count = count_ready(queue, queue->served);
        if (count == 0 && !(queue->retired_count && *retired_flag(queue, queue->served)))
            break;
        if (count && !queue->server.serve(queue->server.context, ht_queue_slot(queue, queue->served), count))
            ht_queue_stop(queue);
        queue->served += count ? count : 1;
    }
    return queue->served == end;
}

static void commit(ht_queue *queue)
{
    uint64_t served = queue->served;
    if (queue->stopped || served == queue->committed)
        return;
    bool done = queue->server.commit(queue->server.context, served);
    if (done && served == HT_LARGE_RING_TICKET)
        done =
            (queue->rings[1] = queue->server.add_ring(queue->server.context, served, HT_LARGE_RING)) != NULL;
    if (!done) {
        ht_queue_stop(queue);
        return;
    }
    queue->committed = served;
    set_limit(queue, served < HT_LARGE_RING_TICKET ? ht_min(served + HT_SMALL_RING, HT_LARGE_RING_TICKET)
                                                   : served + HT_LARGE_RING);
    ht_eventcount_signal(&queue->committed_more);
}

static void skip_slot(ht_queue *queue)
{
    uint64_t ticket = queue->served;
    *retired_flag(queue, ticket) = true;
    queue->fast_limit = 0;
    queue->abandoned -= queue->abandoned > 0;
    bool hopeless = ++queue->retired_count > HT_LARGE_RING / 2;
    if (!queue->server.skip(queue->server.context, hopeless))
        ht_queue_stop(queue);
    queue->served = ticket + 1;
    commit(queue);
}

/* Goes on while other threads keep filling the ring: the heap then stays in one processor's cache, and one
 * thread fewer contends for tickets. The turn is bounded, since it delays this thread's own work. */
static void take_turn(ht_queue *queue, uint64_t ticket)
{
    queue->in_turn = true;
    for (uint64_t start = queue->served, before = start;; before = queue->served) {
        if (serve_batch(queue))
            commit(queue);
        uint64_t served = queue->served;
        if (served == before || served - start >= LONGEST_TURN ||
            (served > ticket && queue->next_ticket < served + WORTH_SERVING))
            break;
    }
    if (queue->pace != HT_QUEUE_SERVED)
        commit(queue);
    queue->in_turn = false;
    ht_eventcount_signal(&queue->committed_more);
    ht_eventcount_signal(&queue->turn_ended);
}

/* Threads that come to a full ring sit out the server's turn. If they all went on at each commit, they
 * would crowd the server off its processor and contend for tickets, and everyone would be slower. */
uint64_t ht_queue_await_admission(ht_queue *queue)
{
    uint32_t seen = ht_eventcount_read(&queue->turn_ended);
    if (queue->in_turn && !queue->retired_count && !queue->stopped)
        ht_eventcount_wait(&queue->turn_ended, seen);
    return queue->fast_limit;
}

/* Serves until `*mark` has passed `ticket`, and gives up on a slot that holds everyone up for too long.
 * False if the queue has stopped. */
static bool serve_past(ht_queue *queue, const _Atomic uint64_t *mark, uint64_t ticket)
{
    unsigned idle_rounds = 0;
    unsigned busy_rounds = 0;
    for (uint64_t stuck_at = UINT64_MAX;;) {
        uint32_t commits_seen = ht_eventcount_read(&queue->committed_more);
        if (*mark > ticket || queue->stopped)
            return !queue->stopped;
        if (queue->pace != HT_QUEUE_BATCHED) {
            ht_lock_take(&queue->mutex);
        } else if (!ht_lock_try(&queue->mutex)) {
            /* Waiting for the mutex would mean waiting out a whole turn. */
            if (queue->in_turn)
                ht_eventcount_wait(&queue->committed_more, commits_seen);
            else
                ht_pause(busy_rounds++);
            continue;
        }
        if (*mark <= ticket)
            take_turn(queue, ticket);
        idle_rounds = queue->served == stuck_at && *mark <= ticket ? idle_rounds + 1 : 0;
        stuck_at = queue->served;
        if (idle_rounds > (queue->abandoned ? HT_BRIEF_PATIENCE : HT_FULL_PATIENCE))
            skip_slot(queue);
        ht_lock_release(&queue->mutex);
        if (idle_rounds)
            ht_pause(idle_rounds);
    }
}

void ht_queue_push_slowly(ht_queue *queue, const ht_request *request, uint64_t ticket)
{
    int saved_errno = errno;
    if (ticket >= queue->limit)
        queue->fast_limit = 0;
    while (serve_past(queue, &queue->limit, ticket)) {
        if (!*retired_flag(queue, ticket)) {
            ht_queue_fill(queue, request, ticket);
            ht_queue_serve_if_due(queue, ticket, ht_request_time(request));
            break;
        }
        ticket = atomic_fetch_add(&queue->next_ticket, 1);
    }
    errno = saved_errno;
}

void ht_queue_serve(ht_queue *queue, uint64_t ticket, uint64_t time_ms)
{
    int saved_errno = errno;
    if (queue->pace == HT_QUEUE_BATCHED) {
        queue->due_ms = time_ms + HT_QUIET_MS;
        if (queue->pace != HT_QUEUE_BATCHED)
            queue->due_ms = 0; /* The pace changed under us. */
        if (ht_lock_try(&queue->mutex)) {
            take_turn(queue, ticket);
            ht_lock_release(&queue->mutex);
        }
    } else {
        serve_past(queue, queue->pace == HT_QUEUE_SERVED ? &queue->served : &queue->committed, ticket);
    }
    errno = saved_errno;
}

void ht_queue_finish(ht_queue *queue)
{
    ht_request nothing = {.time_and_kind = HT_REQUEST_NOTHING};
    /* Served slots would be most of what is left of a compressed trace: make them all alike. */
    if (queue->next_ticket > HT_LARGE_RING_TICKET && queue->pace == HT_QUEUE_BATCHED)
        for (unsigned i = 0; i < HT_LARGE_RING; i++)
            ht_queue_push(queue, &nothing);
    ht_queue_set_pace(queue, HT_QUEUE_COMMITTED);
    ht_queue_push(queue, &nothing);
}
