#include "tools/sim/server.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "core/heap/manager.h"
#include "tools/support/memory.h"
#include "tools/support/terminal.h"

enum { NO_OWNER = HT_SERVER_THREADS_MAX, WAKE_SIGNAL = SIGUSR1, THREAD_STACK = 256 << 10 };

typedef struct memory_server memory_server;

typedef struct {
    memory_server *server;
    pthread_t thread;
    uint32_t id;
    uint64_t random;
    sem_t answered;
    bool granted; /* the answer */
    ht_extent block;
} worker;

typedef struct {
    uint32_t id;
    uint64_t size;
} request;

struct memory_server {
    const ht_sim_options *sim;
    const ht_sim_server_options *options;
    pthread_t caller;
    worker workers[HT_SERVER_THREADS_MAX];

    pthread_mutex_t lock; /* guards all that follows */
    pthread_cond_t queued;
    pthread_cond_t stopped;
    bool stopping;
    request queue[HT_SERVER_THREADS_MAX]; /* a ring; a worker has at most one request in it */
    size_t head, waiting;
    ht_manager manager;
    uint8_t *memory;
    ht_sim_server_totals totals;
    ht_error *error;
};

static uint64_t draw(worker *self, uint64_t least, uint64_t most)
{
    self->random += HT_GOLDEN;
    return least + ht_mix(self->random, self->random ^ UINT64_C(0xE7037ED1A0B428DB)) % (most - least + 1);
}

static struct timespec time_of(uint64_t ms)
{
    return (struct timespec){(time_t)(ms / 1000), (long)(ms % 1000) * 1000000};
}

static uint64_t now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

static bool serve(memory_server *server, ht_order order, ht_extent *block)
{
    ht_order_status status = ht_manager_serve(&server->manager, &order, block);
    if (status == HT_ORDER_NO_MEMORY)
        ht_out_of_memory();
    if (status == HT_ORDER_DONE)
        memset(server->memory + block->index, order.kind == HT_ORDER_MALLOC ? (int)order.owner : NO_OWNER,
               block->size);
    return status == HT_ORDER_DONE;
}

static bool agree(const memory_server *server, const ht_nodes *nodes, ht_error *error)
{
    const char *fault = ht_heap_check(&server->manager.heap, nodes);
    if (fault)
        return ht_fail(error, "the heap is broken: %s", fault);
    for (size_t i = 0; i < nodes->count; i++) {
        const ht_node *node = (const ht_node *)nodes->memory.base + i;
        const uint8_t *bytes = server->memory + node->extent.index;
        if (bytes[0] != (node->owner < 0 ? NO_OWNER : node->owner) ||
            memcmp(bytes, bytes + 1, node->extent.size - 1) != 0)
            return ht_fail(error, "the array and the list disagree on the node at %" PRIu64,
                           node->extent.index);
    }
    return true;
}

/* False if the run cannot go on. */
static bool dump(memory_server *server, bool print)
{
    const ht_nodes *nodes = ht_manager_nodes(&server->manager);
    if (!nodes)
        ht_out_of_memory();
    if (!agree(server, nodes, server->error))
        return false;
    char bytes[4096];
    ht_text text = ht_text_to(bytes, sizeof bytes, ht_file_sink, server->sim->out);
    if (print)
        ht_view_print(server->sim->view, nodes, &text);
    ht_text_flush(&text);
    return fflush(server->sim->out) == 0;
}

static void stop(memory_server *server)
{
    server->stopping = true;
    pthread_cond_broadcast(&server->stopped);
    pthread_cond_signal(&server->queued);
}

static bool decide(memory_server *server, request asked, ht_extent *block)
{
    ht_order order = {HT_ORDER_MALLOC, asked.id, asked.size, .policy = server->sim->heap.policy};
    bool granted = serve(server, order, block);
    server->totals.granted += granted;
    server->totals.refused += !granted;
    if (granted && !dump(server, !server->sim->quiet)) {
        stop(server);
        pthread_kill(server->caller, WAKE_SIGNAL);
    }
    return granted;
}

/* Once stopping, no request is added, and those that wait are turned away. */
static void *run_server(void *context)
{
    memory_server *server = context;
    pthread_mutex_lock(&server->lock);
    while (server->waiting || !server->stopping) {
        if (!server->waiting) {
            pthread_cond_wait(&server->queued, &server->lock);
            continue;
        }
        request asked = server->queue[server->head];
        server->head = (server->head + 1) % HT_COUNT(server->queue);
        server->waiting--;
        worker *asker = &server->workers[asked.id];
        asker->granted = !server->stopping && decide(server, asked, &asker->block);
        sem_post(&asker->answered);
    }
    pthread_mutex_unlock(&server->lock);
    return NULL;
}

/* Called with the lock, which it lets go while it waits. So is the next. */
static bool ask(worker *self, uint64_t size)
{
    memory_server *server = self->server;
    server->queue[(server->head + server->waiting++) % HT_COUNT(server->queue)] = (request){self->id, size};
    pthread_cond_signal(&server->queued);
    pthread_mutex_unlock(&server->lock);
    while (sem_wait(&self->answered) != 0)
        continue;
    pthread_mutex_lock(&server->lock);
    return self->granted;
}

static void wait_unless_stopped(memory_server *server, uint64_t ms)
{
    struct timespec deadline = time_of(now_ms() + ms);
    while (!server->stopping &&
           pthread_cond_timedwait(&server->stopped, &server->lock, &deadline) != ETIMEDOUT)
        continue;
}

static void *run_worker(void *context)
{
    worker *self = context;
    memory_server *server = self->server;
    pthread_mutex_lock(&server->lock);
    while (!server->stopping) {
        bool granted = ask(self, draw(self, 1, ht_max(server->sim->heap.heap_size / 3, 1)));
        wait_unless_stopped(server,
                            draw(self, server->options->least_hold_ms, server->options->most_hold_ms));
        if (granted)
            serve(server, (ht_order){HT_ORDER_FREE, self->id, .index = self->block.index}, &self->block);
    }
    pthread_mutex_unlock(&server->lock);
    return NULL;
}

static int start_thread(pthread_t *thread, void *(*run)(void *), void *context)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, THREAD_STACK);
    int failure = pthread_create(thread, &attributes, run, context);
    pthread_attr_destroy(&attributes);
    return failure;
}

static void wait_for_signal(const sigset_t *signals, uint64_t ms)
{
    for (uint64_t deadline = now_ms() + ms, now; (now = now_ms()) < deadline;) {
        struct timespec left = time_of(deadline - now);
        if (sigtimedwait(signals, NULL, &left) > 0)
            return;
    }
}

/* Returns 0, or why a thread could not start. The signals stay blocked: a second Ctrl-C changes nothing. */
static int run_threads(memory_server *server)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, WAKE_SIGNAL);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    pthread_t server_thread;
    int failure = start_thread(&server_thread, run_server, server);
    if (failure)
        return failure;
    worker *next = server->workers;
    while (next < server->workers + server->options->threads &&
           !(failure = start_thread(&next->thread, run_worker, next)))
        next++;
    if (!failure)
        wait_for_signal(&signals, server->options->run_ms);
    pthread_mutex_lock(&server->lock);
    stop(server);
    pthread_mutex_unlock(&server->lock);
    while (next > server->workers)
        pthread_join((--next)->thread, NULL);
    pthread_join(server_thread, NULL);
    return failure;
}

static void equip(memory_server *server)
{
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&server->stopped, &monotonic);
    pthread_condattr_destroy(&monotonic);
    pthread_cond_init(&server->queued, NULL);
    pthread_mutex_init(&server->lock, NULL);
    server->memory = memset(ht_alloc(server->sim->heap.heap_size, 1), NO_OWNER, server->sim->heap.heap_size);
    for (uint32_t id = 0; id < server->options->threads; id++) {
        server->workers[id] =
            (worker){server, .id = id, .random = server->options->seed + ((uint64_t)id << 48)};
        sem_init(&server->workers[id].answered, 0, 0);
    }
}

static void dismantle(memory_server *server)
{
    for (uint32_t id = 0; id < server->options->threads; id++)
        sem_destroy(&server->workers[id].answered);
    free(server->memory);
    pthread_mutex_destroy(&server->lock);
    pthread_cond_destroy(&server->queued);
    pthread_cond_destroy(&server->stopped);
    ht_manager_stop(&server->manager);
}

bool ht_sim_server_run(const ht_sim_options *sim, const ht_sim_server_options *options,
                       ht_sim_server_totals *totals, ht_error *error)
{
    memory_server server = {sim, options, pthread_self(), .error = error};
    if (!ht_manager_start(&server.manager, &sim->heap, error))
        return false;
    equip(&server);
    int failure = run_threads(&server);
    if (failure)
        ht_error_set(error, "cannot start a thread: %s; give fewer --threads", strerror(failure));
    if (!ht_failed(error))
        dump(&server, true);
    *totals = server.totals;
    dismantle(&server);
    return !ht_failed(error);
}
