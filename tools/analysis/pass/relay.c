/* Events cross in a ring of batches, which is small enough to stay in the processors' caches. */
#include "tools/analysis/pass/relay.h"

#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdlib.h>

enum { BATCH_EVENTS = 2048, BATCHES = 8, PREFETCH_LEAD = 16, OBSERVER_LEAD = 6, CACHE_LINE = 64 };

typedef struct {
    ht_event event;
    ht_step step; /* only for an observer of steps */
} entry;

typedef struct {
    size_t count; /* fewer than BATCH_EVENTS in the last batch alone */
    entry entries[BATCH_EVENTS + PREFETCH_LEAD];
    ht_weights weights[BATCH_EVENTS]; /* of the steps that have any */
} batch;

struct ht_relay {
    ht_observer observer;
    void (*prefetch)(void *self, const ht_event *event);
    bool has_thread;
    pthread_t thread;
    sem_t filled, emptied;
    size_t filling;
    entry *next;
    batch batches[BATCHES];
};

static void await(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0) /* interrupted */
        continue;
}

static void *feed(void *argument)
{
    ht_relay *relay = argument;
    const ht_observer observer = relay->observer;
    void (*const prefetch)(void *, const ht_event *) = relay->prefetch;
    for (size_t at = 0, count = BATCH_EVENTS; count == BATCH_EVENTS; at = (at + 1) % BATCHES) {
        await(&relay->filled);
        count = relay->batches[at].count;
        for (const entry *next = relay->batches[at].entries, *end = next + count; next < end; next++) {
            __builtin_prefetch(next + PREFETCH_LEAD);
            __builtin_prefetch((const char *)(next + PREFETCH_LEAD) + CACHE_LINE);
            if (prefetch && next + OBSERVER_LEAD < end)
                prefetch(observer.self, &next[OBSERVER_LEAD].event);
            if (observer.on_step)
                observer.on_step(observer.self, &next->step);
            else
                observer.on_event(observer.self, &next->event);
        }
        sem_post(&relay->emptied);
    }
    return NULL;
}

static void hand_over(ht_relay *relay)
{
    batch *full = &relay->batches[relay->filling];
    full->count = (size_t)(relay->next - full->entries);
    sem_post(&relay->filled);
}

HT_INLINE entry *add_entry(ht_relay *relay, const ht_event *event)
{
    if (HT_UNLIKELY(relay->next == relay->batches[relay->filling].entries + BATCH_EVENTS)) {
        hand_over(relay);
        await(&relay->emptied);
        relay->filling = (relay->filling + 1) % BATCHES;
        relay->next = relay->batches[relay->filling].entries;
    }
    entry *added = relay->next++;
    ht_prefetch_to_write(added + PREFETCH_LEAD);
    ht_prefetch_to_write((const char *)(added + PREFETCH_LEAD) + CACHE_LINE);
    added->event = *event;
    return added;
}

static void add_event(void *self, const ht_event *event)
{
    add_entry(self, event);
}

static void add_step(void *self, const ht_step *step)
{
    ht_relay *relay = self;
    entry *added = add_entry(relay, step->event);
    added->step = *step;
    added->step.event = &added->event;
    if (HT_UNLIKELY(step->weights)) {
        batch *in = &relay->batches[relay->filling];
        in->weights[added - in->entries] = *step->weights;
        added->step.weights = &in->weights[added - in->entries];
    }
}

ht_relay *ht_relay_start(ht_observer observer, void (*prefetch)(void *self, const ht_event *event))
{
    ht_relay *relay = ht_alloc(1, sizeof *relay);
    relay->observer = observer;
    relay->prefetch = prefetch;
    relay->next = relay->batches[0].entries;
    sem_init(&relay->filled, 0, 0);
    sem_init(&relay->emptied, 0, BATCHES - 1);
    cpu_set_t processors;
    relay->has_thread = observer.self && sched_getaffinity(0, sizeof processors, &processors) == 0 &&
                        CPU_COUNT(&processors) > 1 && pthread_create(&relay->thread, NULL, feed, relay) == 0;
    return relay;
}

ht_observer ht_relay_observer(ht_relay *relay)
{
    return !relay->has_thread        ? relay->observer
           : relay->observer.on_step ? (ht_observer){.on_step = add_step, .self = relay}
                                     : (ht_observer){.on_event = add_event, .self = relay};
}

void ht_relay_finish(ht_relay *relay)
{
    if (relay->has_thread) {
        /* An entry that is taken back at once makes sure that the last batch is not full. */
        relay->next = add_entry(relay, &(ht_event){0});
        hand_over(relay);
        pthread_join(relay->thread, NULL);
    }
    sem_destroy(&relay->filled);
    sem_destroy(&relay->emptied);
    free(relay);
}
