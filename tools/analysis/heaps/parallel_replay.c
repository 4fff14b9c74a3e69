/* Events go out in batches. Helper threads start on one batch while this thread reads the next, and it then
 * joins them; each takes whichever heap is next, so the figures do not depend on the number of threads. */
#include "tools/analysis/heaps/parallel_replay.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { BATCH_EVENTS = 32768, PREFETCH_LEAD = 16, MOST_HELPERS = 15, DISTANCE_BITS = 28 };

/* What a heap needs of an event. Whole events would take longer to cross between processors than to place. */
typedef struct {
    uint64_t size;
    uint64_t old_size;
    uint64_t alignment;
    uint32_t block;
    uint32_t effect : 4;
    uint32_t distance : DISTANCE_BITS; /* of its number from the batch's first */
} order;

typedef struct {
    uint64_t first_event;
    size_t count;
    order orders[BATCH_EVENTS + PREFETCH_LEAD];
} batch;

typedef struct {
    ht_pass *pass;
    ht_replay *heaps;
    ht_replay_rule rule;
    ht_mirror **running; /* by heap; NULL once it has dropped out */
    size_t count;
    batch *filling, *placing;
    pthread_t helpers[MOST_HELPERS];
    size_t helper_count;
    atomic_size_t next;
    atomic_bool out_of_memory;
} replay_team;

static bool follow_orders(ht_mirror *mirror, const batch *orders)
{
    ht_event event = {0};
    for (const order *next = orders->orders, *end = next + orders->count; next < end; next++) {
        ht_mirror_prefetch(mirror, next[PREFETCH_LEAD].block);
        if (next[PREFETCH_LEAD / 2].effect != HT_ALLOCATED)
            ht_mirror_prefetch_holes(mirror, next[PREFETCH_LEAD / 2].block);
        event.number = orders->first_event + next->distance;
        event.call.size = next->size;
        event.call.alignment = next->alignment;
        event.before.size = next->old_size;
        event.block = next->block;
        event.effect = (ht_effect)next->effect;
        uint64_t index;
        if (!ht_mirror_apply(mirror, &event, &index))
            return false;
    }
    return true;
}

static void *run_batch(void *argument)
{
    replay_team *all = argument;
    for (size_t i; (i = atomic_fetch_add(&all->next, 1)) < all->count;)
        if (all->running[i] && !follow_orders(all->running[i], all->placing))
            all->out_of_memory = true;
    return NULL;
}

static size_t helpers_wanted(size_t heaps)
{
    cpu_set_t processors;
    if (sched_getaffinity(0, sizeof processors, &processors) != 0)
        return 0;
    return ht_min(ht_min((size_t)CPU_COUNT(&processors) - 1, MOST_HELPERS), heaps);
}

/* Returns how many heaps still run. */
static size_t take_figures(replay_team *all)
{
    size_t running = 0;
    for (size_t i = 0; i < all->count; i++) {
        if (!all->running[i])
            continue;
        all->heaps[i].figures = ht_mirror_figures(all->running[i]);
        if (all->rule == HT_REPLAY_TO_FAILURE && all->heaps[i].figures.failures) {
            ht_mirror_destroy(all->running[i]);
            all->running[i] = NULL;
        }
        running += all->running[i] != NULL;
    }
    return running;
}

/* Helps to finish the batch that is being placed, and starts the helpers on the one that has been filled. */
static void hand_over(replay_team *all)
{
    run_batch(all);
    while (all->helper_count)
        pthread_join(all->helpers[--all->helper_count], NULL);
    if (all->out_of_memory)
        ht_out_of_memory();
    size_t running = take_figures(all);
    if (!running)
        ht_pass_stop(all->pass);
    batch *placed = all->placing;
    all->placing = all->filling;
    all->filling = placed;
    placed->count = 0;
    all->next = 0;
    size_t wanted = all->placing->count ? helpers_wanted(running) : 0;
    while (all->helper_count < wanted &&
           pthread_create(&all->helpers[all->helper_count], NULL, run_batch, all) == 0)
        all->helper_count++;
}

static void add_order(void *self, const ht_event *event)
{
    replay_team *all = self;
    batch *into = all->filling;
    if (HT_UNLIKELY(into->count % BATCH_EVENTS == 0 ||
                    (event->number - into->first_event) >> DISTANCE_BITS)) {
        hand_over(all);
        into = all->filling;
        into->first_event = event->number;
    }
    order *next = &into->orders[into->count++];
    ht_prefetch_to_write(next + PREFETCH_LEAD);
    *next = (order){event->call.size,      event->before.size,
                    event->call.alignment, event->block,
                    event->effect & 15U,   (event->number - into->first_event) & ((1U << DISTANCE_BITS) - 1)};
}

bool ht_parallel_replay_with(ht_pass *pass, ht_replay *heaps, size_t count, ht_replay_rule rule,
                             ht_observers also, ht_error *error)
{
    batch *batches = ht_alloc(2, sizeof *batches);
    replay_team all = {
        pass, heaps, rule, ht_alloc(count, sizeof(ht_mirror *)), .filling = batches, .placing = batches + 1};
    while (all.count < count && (all.running[all.count] = ht_mirror_create(&heaps[all.count].heap, error)))
        all.count++;
    also.items[HT_OBSERVERS_MAX - 1] = (ht_observer){.on_event = add_order, .self = &all};
    if (all.count == count && ht_pass_start(pass, also, error)) {
        ht_pass_advance(pass, rule == HT_REPLAY_TO_MOMENT ? pass->at : HT_LAST_EVENT, error);
        hand_over(&all);
        hand_over(&all);
        for (size_t i = 0; i < count; i++)
            heaps[i] = ht_replay_of(pass, &heaps[i].heap, heaps[i].figures);
    }
    for (size_t i = 0; i < all.count; i++)
        ht_mirror_destroy(all.running[i]);
    free(all.running);
    free(batches);
    return !ht_failed(error) && ht_pass_finish(pass, error);
}

/* Keeps as much of the user's header and alignment as the policy allows. False if the policy cannot grow as
 * the heap does, or is for another pointer size. */
static bool under_policy(const ht_heap_options *heap, ht_policy policy, ht_heap_options *adapted)
{
    ht_error ignored;
    *adapted = *heap;
    adapted->policy = policy;
    if (ht_heap_options_word(adapted) != ht_heap_options_word(heap))
        adapted->word = ht_heap_options_word(heap);
    if (!ht_heap_options_check(adapted, &ignored))
        adapted->header = 0;
    if (!ht_heap_options_check(adapted, &ignored))
        adapted->align = 0;
    return ht_heap_options_check(adapted, &ignored);
}

static bool does_better(const ht_heap_figures *a, const ht_heap_figures *b)
{
    return a->failures != b->failures ? a->failures < b->failures : a->footprint < b->footprint;
}

bool ht_policies_compare(ht_pass *pass, const ht_heap_options *heap, ht_observer also,
                         ht_policy_comparison *comparison, ht_error *error)
{
    *comparison = (ht_policy_comparison){0};
    if (!ht_heap_options_check(heap, error))
        return false;
    ht_heap_options adapted;
    for (ht_policy policy = 0; policy < ht_policy_count(); policy++)
        if (under_policy(heap, policy, &adapted))
            HT_PUSH(comparison->results)->heap = adapted;
    ht_replay *results = comparison->results.items;
    if (!ht_parallel_replay(pass, results, comparison->results.count, HT_REPLAY_TO_END, also, error))
        return false;
    for (size_t i = 1; i < comparison->results.count; i++) {
        if (results[i].heap.policy == heap->policy)
            comparison->given = i;
        if (does_better(&results[i].figures, &results[comparison->best].figures))
            comparison->best = i;
    }
    return true;
}

const ht_replay *ht_policies_best_with_overhead(const ht_policy_comparison *comparison)
{
    const ht_replay *results = comparison->results.items, *best = NULL;
    for (size_t i = 0; i < comparison->results.count; i++)
        if (ht_heap_options_has_overhead(&results[i].heap) &&
            (!best || does_better(&results[i].figures, &best->figures)))
            best = &results[i];
    return best;
}
