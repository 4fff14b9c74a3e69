#include "preload/queue/queue.h"

#include <errno.h>

void ht_queue_init(ht_queue *queue, ht_slot *small_ring, ht_ring_progress *progress,
                   ht_queue_consumer consumer)
{
    queue->rings[0] = ht_ring_of(small_ring, HT_SMALL_RING_BITS);
    queue->progress = progress;
    queue->consumer = consumer;
    queue->due_ms = UINT64_MAX;
    queue->fast_limit = HT_SMALL_RING;
}

/* A slot is retired before the limit reaches its next lap, so a limit that was read earlier is safe. */
void ht_queue_admit(ht_queue *queue, uint64_t limit)
{
    queue->fast_limit = queue->progress->retired_count || queue->stopped ? 0 : limit;
}

bool ht_queue_gives_up(ht_queue *queue, unsigned rounds)
{
    unsigned abandoned = queue->abandoned;
    return rounds > HT_FULL_PATIENCE ||
           (abandoned && rounds > HT_BRIEF_PATIENCE &&
            atomic_compare_exchange_strong(&queue->abandoned, &abandoned, abandoned - 1));
}

void ht_queue_stop(ht_queue *queue)
{
    queue->stopped = true;
    queue->fast_limit = 0;
}

void ht_queue_note_abandoned(ht_queue *queue)
{
    if (!HT_SINGLE_THREADED) {
        queue->abandoned++;
        return;
    }
    /* If it had sealed the slot, the collector may have served that already. */
    uint64_t ticket = queue->next_ticket;
    const ht_ring *ring = &queue->rings[ht_ring_number(ticket)];
    if (ring->slots && ht_ring_is_ready(ring, ticket))
        queue->next_ticket = ticket + 1;
}

static void push_alone(ht_queue *queue, const ht_request *request)
{
    for (uint64_t ticket; queue->consumer.await_room(queue->consumer.context, ticket = queue->next_ticket);) {
        const ht_ring *ring = &queue->rings[ht_ring_number(ticket)];
        bool usable = !*ht_ring_retired(queue->progress, ring, ticket);
        if (usable)
            ht_queue_fill(ring, request, ticket);
        queue->next_ticket = ticket + 1;
        if (usable) {
            ht_queue_announce_if_due(queue, ring, ticket, ht_request_time(request));
            return;
        }
    }
}

static void push_with_ticket(ht_queue *queue, const ht_request *request, uint64_t ticket)
{
    if (ticket >= queue->progress->limit)
        queue->fast_limit = 0;
    for (; queue->consumer.await_room(queue->consumer.context, ticket); ticket = queue->next_ticket++) {
        const ht_ring *ring = &queue->rings[ht_ring_number(ticket)];
        if (!*ht_ring_retired(queue->progress, ring, ticket)) {
            ht_queue_fill(ring, request, ticket);
            ht_queue_announce_if_due(queue, ring, ticket, ht_request_time(request));
            return;
        }
    }
}

void ht_queue_push_slowly(ht_queue *queue, ht_request request, bool has_ticket, uint64_t ticket)
{
    int saved_errno = errno;
    if (has_ticket) {
        push_with_ticket(queue, &request, ticket);
    } else if (HT_SINGLE_THREADED) {
        push_alone(queue, &request);
    } else if (!queue->stopped) {
        queue->consumer.await_admission(queue->consumer.context);
        push_with_ticket(queue, &request, queue->next_ticket++);
    }
    errno = saved_errno;
}

void ht_queue_announce(ht_queue *queue, uint64_t ticket, uint64_t time_ms)
{
    int saved_errno = errno;
    queue->consumer.announce(queue->consumer.context, ticket, time_ms);
    errno = saved_errno;
}
