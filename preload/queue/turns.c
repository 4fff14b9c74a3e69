#include "preload/queue/turns.h"

enum { LONGEST_TURN = 1 << 16, WORTH_SERVING = 128 }; /* in requests */
enum { LONGEST_WAIT_US = 20000, YIELDS = 16 };

static void publish(ht_turns *turns)
{
    const ht_drain *drain = turns->drain;
    if (drain->stopped)
        ht_queue_stop(turns->queue);
    else if (drain->rings[1].slots && !turns->queue->rings[1].slots)
        turns->queue->rings[1] = drain->rings[1];
    turns->limit = drain->limit;
    ht_queue_admit(turns->queue, drain->limit);
    ht_eventcount_signal(&drain->progress->advanced);
}

void ht_turns_unlock(ht_turns *turns)
{
    publish(turns);
    ht_lock_release(&turns->mutex);
}

/* Goes on while other threads keep filling the ring: the heap then stays in one processor's cache, and one
 * thread fewer contends for tickets. The turn is bounded, since it delays this thread's own work. */
static void take_turn(ht_turns *turns, uint64_t ticket)
{
    ht_drain *drain = turns->drain;
    turns->in_turn = true;
    for (uint64_t start = drain->served, before = start;; before = drain->served) {
        if (ht_drain_batch(drain))
            publish(turns);
        uint64_t served = drain->served;
        if (served == before || served - start >= LONGEST_TURN ||
            (served > ticket && turns->queue->next_ticket < served + WORTH_SERVING))
            break;
    }
    if (turns->pace != HT_PACE_SERVED)
        ht_drain_commit(drain);
    turns->in_turn = false;
    publish(turns);
    ht_eventcount_signal(&turns->turn_ended);
}

/* Threads that come to a full ring sit out the server's turn. If they all went on at each commit, they
 * would crowd the server off its processor and contend for tickets, and everyone would be slower. */
static void await_admission(void *context)
{
    ht_turns *turns = context;
    uint32_t seen = ht_eventcount_read(&turns->turn_ended);
    if (turns->in_turn && !turns->queue->progress->retired_count)
        ht_eventcount_wait(&turns->turn_ended, seen, LONGEST_WAIT_US);
}

/* With more threads than processors, the one that we wait for has mostly been preempted. */
static void give_way(unsigned round)
{
    if (round < YIELDS)
        syscall(SYS_sched_yield);
    else
        ht_pause(round);
}

/* Serves until `*mark` has passed `ticket`, and gives up on a slot that holds everyone up for too long.
 * False if the queue has stopped. */
static bool serve_past(ht_turns *turns, const _Atomic uint64_t *mark, uint64_t ticket)
{
    ht_queue *queue = turns->queue;
    unsigned idle_rounds = 0;
    unsigned busy_rounds = 0;
    for (uint64_t stuck_at = UINT64_MAX;;) {
        uint32_t seen = ht_eventcount_read(&queue->progress->advanced);
        if (*mark > ticket || queue->stopped)
            return !queue->stopped;
        if (turns->pace != HT_PACE_BATCHED) {
            ht_lock_take(&turns->mutex);
        } else if (!ht_lock_try(&turns->mutex)) {
            /* Waiting for the mutex would mean waiting out a whole turn. */
            if (turns->in_turn)
                ht_eventcount_wait(&queue->progress->advanced, seen, LONGEST_WAIT_US);
            else
                give_way(busy_rounds++);
            continue;
        }
        if (*mark <= ticket)
            take_turn(turns, ticket);
        idle_rounds = turns->drain->served == stuck_at && *mark <= ticket ? idle_rounds + 1 : 0;
        stuck_at = turns->drain->served;
        if (ht_queue_gives_up(queue, idle_rounds)) {
            ht_drain_skip(turns->drain);
            publish(turns);
        }
        ht_lock_release(&turns->mutex);
        if (idle_rounds)
            give_way(idle_rounds);
    }
}

static bool await_room(void *context, uint64_t ticket)
{
    ht_turns *turns = context;
    return serve_past(turns, &turns->limit, ticket);
}

static void announce(void *context, uint64_t ticket, uint64_t time_ms)
{
    ht_turns *turns = context;
    ht_queue *queue = turns->queue;
    if (turns->pace != HT_PACE_BATCHED) {
        serve_past(turns,
                   turns->pace == HT_PACE_SERVED ? &queue->progress->served : &queue->progress->committed,
                   ticket);
        return;
    }
    queue->due_ms = time_ms + HT_QUIET_MS;
    if (turns->pace != HT_PACE_BATCHED)
        queue->due_ms = 0; /* The pace changed under us. */
    if (ht_lock_try(&turns->mutex)) {
        take_turn(turns, ticket);
        ht_lock_release(&turns->mutex);
    }
}

void ht_turns_init(ht_turns *turns, ht_queue *queue, ht_drain *drain)
{
    turns->queue = queue;
    turns->drain = drain;
    turns->limit = drain->limit;
    ht_queue_init(queue, drain->rings[0].slots, drain->progress,
                  (ht_queue_consumer){await_admission, await_room, announce, turns});
    queue->due_ms = HT_QUIET_MS;
}

void ht_turns_set_pace(ht_turns *turns, ht_pace pace)
{
    turns->pace = pace;
    turns->queue->due_ms = 0;
}

void ht_turns_finish(ht_turns *turns)
{
    ht_request nothing = {.time_and_kind = HT_REQUEST_NOTHING};
    /* Served slots would be most of what is left of a compressed trace: make them all alike. */
    if (turns->queue->next_ticket > HT_LARGE_RING_TICKET && turns->pace == HT_PACE_BATCHED)
        for (unsigned i = 0; i < 1U << HT_IN_PROCESS_RING_BITS; i++)
            ht_queue_push(turns->queue, &nothing);
    ht_turns_set_pace(turns, HT_PACE_COMMITTED);
    ht_queue_push(turns->queue, &nothing);
}
