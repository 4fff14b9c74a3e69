/* Events go out in batches. Helper threads start on one batch while this thread reads the next, and it then
 * joins them; each takes whichever heap is next, so the figures do not depend on the number of threads. */
#include "tools/analysis/heaps/parallel_replay.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { BATCH_EVENTS = 32768, PREFETCH_LEAD = 16, MOST_HELPERS = 15 };

/* What a heap needs of an event. Whole events would take longer to cross between processors than to place. */
typedef struct {
    uint64_t size;
    uint64_t old_size;
    uint64_t alignment;
    uint32_t block;
    uint8_t effect;
    bool implied;
} order;

typedef struct {
    uint64_t first_event;
    size_t count;
    order orders[BATCH_EVENTS + PREFETCH_LEAD];
} batch;

typedef struct {
    ht_mirror **running; /* by entrant; NULL once it has dropped out */
    size_t count;
    const batch *batch;
    atomic_size_t next;
    atomic_bool out_of_memory;
} field;

static bool follow_orders(ht_mirror *mirror, const batch *orders)
{
    ht_event event = {.number = orders->first_event};
    for (const order *next = orders->orders, *end = next + orders->count; next < end; next++) {
        ht_mirror_prefetch(mirror, next[PREFETCH_LEAD].block);
        if (next[PREFETCH_LEAD / 2].effect != HT_ALLOCATED)
            ht_mirror_prefetch_holes(mirror, next[PREFETCH_LEAD / 2].block);
        event.call.size = next->size;
        event.call.alignment = next->alignment;
        event.before.size = next->old_size;
        event.block = next->block;
        event.effect = (ht_effect)next->effect;
        uint64_t index;
        if (!ht_mirror_apply(mirror, &event, &index))
            return false;
        event.number += !next->implied;
    }
    return true;
}

static void *run_batch(void *argument)
{
    field *all = argument;
    for (size_t i; (i = atomic_fetch_add(&all->next, 1)) < all->count;)
        if (all->running[i] && !follow_orders(all->running[i], all->batch))
            all->out_of_memory = true;
    return NULL;
}

static void read_batch(ht_trace *trace, batch *into, ht_error *error)
{
    into->first_event = ht_trace_ledger(trace)->totals.events + 1;
    order *next = into->orders;
    for (const ht_event *event;
         next < into->orders + BATCH_EVENTS && (event = ht_trace_next(trace, error));) {
        ht_prefetch_to_write(next + PREFETCH_LEAD);
        *next++ = (order){event->call.size, event->before.size,     event->call.alignment,
                          event->block,     (uint8_t)event->effect, event->implied};
    }
    into->count = (size_t)(next - into->orders);
}

static size_t helpers_wanted(size_t heaps)
{
    cpu_set_t processors;
    if (sched_getaffinity(0, sizeof processors, &processors) != 0)
        return 0;
    return ht_min(ht_min((size_t)CPU_COUNT(&processors) - 1, MOST_HELPERS), heaps);
}

/* Returns how many heaps still run. */
static size_t take_figures(field *all, ht_replay *heaps, ht_replay_rule rule)
{
    size_t running = 0;
    for (size_t i = 0; i < all->count; i++) {
        if (!all->running[i])
            continue;
        heaps[i].figures = ht_mirror_figures(all->running[i]);
        if (rule == HT_REPLAY_TO_FAILURE && heaps[i].figures.failures) {
            ht_mirror_destroy(all->running[i]);
            all->running[i] = NULL;
        }
        running += all->running[i] != NULL;
    }
    return running;
}

static void run(field *all, ht_trace *trace, ht_replay *heaps, ht_replay_rule rule, ht_error *error)
{
    batch *batches = ht_alloc(2, sizeof *batches);
    read_batch(trace, &batches[0], error);
    for (size_t turn = 0, running; (running = take_figures(all, heaps, rule)) && batches[turn].count;
         turn ^= 1) {
        all->batch = &batches[turn];
        all->next = 0;
        pthread_t helpers[MOST_HELPERS];
        size_t started = 0, wanted = helpers_wanted(running);
        while (started < wanted && pthread_create(&helpers[started], NULL, run_batch, all) == 0)
            started++;
        read_batch(trace, &batches[turn ^ 1], error);
        run_batch(all);
        while (started)
            pthread_join(helpers[--started], NULL);
        if (all->out_of_memory)
            ht_out_of_memory();
    }
    free(batches);
}

bool ht_parallel_replay(ht_trace *trace, ht_replay *heaps, size_t count, ht_replay_rule rule, ht_error *error)
{
    if (ht_trace_ledger(trace)->totals.events && !ht_trace_rewind(trace, error))
        return false;
    field all = {.running = ht_alloc(count, sizeof(ht_mirror *))};
    while (all.count < count && (all.running[all.count] = ht_mirror_create(&heaps[all.count].heap, error)))
        all.count++;
    if (all.count == count)
        run(&all, trace, heaps, rule, error);
    const ht_totals *totals = &ht_trace_ledger(trace)->totals;
    for (size_t i = 0; i < all.count; i++) {
        ht_mirror_destroy(all.running[i]);
        heaps[i].event = totals->events;
        heaps[i].peak_bytes = totals->peak_bytes;
        heaps[i].live_bytes = totals->live_bytes;
        heaps[i].live_blocks = totals->live_blocks;
    }
    free(all.running);
    return !ht_failed(error);
}
