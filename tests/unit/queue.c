/* queue batched|served|abandoned|failing: many threads push numbered requests, and the server checks that
 * each comes once, in its thread's order, and in the order in which threads handed over a baton. */
#include <pthread.h>
#include <string.h>

#include "preload/queue/turns.h"
#include "tests/unit/check.h"

enum { THREADS = 8, PUSHES = 12000, BATON_EVERY = 16, GAPS = 3 };

static ht_queue queue;
static ht_turns turns;
static ht_drain drain;
static ht_ring_progress progress;
static ht_slot small_ring[HT_SMALL_RING];
static ht_slot large_ring[1 << HT_IN_PROCESS_RING_BITS];
static bool leave_gaps;

/* Plain variables: ThreadSanitizer sees it if the queue's mutex does not guard them. */
static uint64_t served[THREADS];
static uint64_t batons_served;
static uint64_t committed;
static uint64_t failing_ticket = UINT64_MAX;
static unsigned skipped;

static ht_stop serve(void *context, const ht_slot *slots, size_t *count, uint32_t lap)
{
    (void)context;
    for (const ht_slot *slot = slots; slot < slots + *count; slot++) {
        if (slot->seal >> 32 != lap) {
            *count = (size_t)(slot - slots);
            break;
        }
        CHECK(slot->seal == ht_seal(&slot->request, lap));
        if (ht_request_kind(&slot->request) == HT_REQUEST_NOTHING)
            continue;
        CHECK(slot->request.size == served[slot->request.thread]++);
        CHECK(!slot->request.extra || slot->request.extra == ++batons_served);
    }
    return HT_NOT_STOPPED;
}

static ht_stop commit(void *context, uint64_t end_ticket)
{
    (void)context;
    CHECK(end_ticket > committed && end_ticket - committed <= HT_BATCH_MAX && committed < failing_ticket);
    committed = end_ticket;
    return end_ticket < failing_ticket ? HT_NOT_STOPPED : HT_STOP_DISK_FULL;
}

static ht_stop add_ring(void *context, ht_ring *ring)
{
    (void)context;
    CHECK(committed == HT_LARGE_RING_TICKET);
    *ring = ht_ring_of(large_ring, HT_IN_PROCESS_RING_BITS);
    return HT_NOT_STOPPED;
}

static void count_skip(void *context)
{
    (void)context;
    skipped++;
}

static void check_stop(void *context, ht_stop cause)
{
    (void)context;
    CHECK(cause == HT_STOP_DISK_FULL);
}

static void *push_all(void *number)
{
    static pthread_mutex_t baton = PTHREAD_MUTEX_INITIALIZER;
    static uint64_t batons;
    uint32_t thread = (uint32_t)(uintptr_t)number;
    for (uint64_t i = 0; i < PUSHES; i++) {
        ht_request request = {.time_and_kind = i / 10 << 8 | HT_MALLOC, .size = i, .thread = thread};
        if (leave_gaps && i % (PUSHES / GAPS) == 1) {
            queue.next_ticket++;
            ht_queue_note_abandoned(&queue);
        }
        if (i % BATON_EVERY == 0) {
            pthread_mutex_lock(&baton);
            request.extra = ++batons;
        }
        ht_queue_push(&queue, &request);
        if (request.extra)
            pthread_mutex_unlock(&baton);
    }
    return NULL;
}

static void run_threads(unsigned count, bool together)
{
    pthread_t threads[THREADS];
    for (uintptr_t i = 0; i < count; i++) {
        CHECK(pthread_create(&threads[i], NULL, push_all, (void *)i) == 0);
        if (!together)
            pthread_join(threads[i], NULL);
    }
    for (unsigned i = 0; together && i < count; i++)
        pthread_join(threads[i], NULL);
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    ht_drain_init(&drain, small_ring, &progress,
                  (ht_drain_sink){serve, commit, add_ring, count_skip, check_stop, NULL});
    ht_turns_init(&turns, &queue, &drain);
    leave_gaps = strcmp(argv[1], "abandoned") == 0;
    if (strcmp(argv[1], "served") == 0)
        ht_turns_set_pace(&turns, HT_PACE_SERVED);
    if (strcmp(argv[1], "failing") == 0)
        failing_ticket = 50000;

    /* Beside a gap, a thread that is merely slow could be taken for the one that left. */
    run_threads(THREADS, !leave_gaps);
    ht_turns_finish(&turns);

    CHECK(queue.stopped == (failing_ticket != UINT64_MAX));
    /* A gap that falls on a slot already retired needs no skipping. */
    CHECK(leave_gaps ? skipped >= THREADS && skipped <= THREADS * GAPS : skipped == 0);
    for (unsigned i = 0; !queue.stopped && i < THREADS; i++)
        CHECK(served[i] == PUSHES);
    CHECK(queue.stopped || committed >= queue.next_ticket);
    return 0;
}
