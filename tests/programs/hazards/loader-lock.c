/* Allocates while the loader's lock or a thread's lock is held, here and in another thread. */
#include <link.h>

#include "tests/programs/hazards/hazard.h"

static pthread_barrier_t turn;

static void *work(void *unused)
{
    pthread_barrier_wait(&turn);
    plant(3002, MANY);
    pthread_barrier_wait(&turn);
    return unused;
}

/* If a hook wanted the lock that is held here, the other thread would never finish. */
static int visit_module(struct dl_phdr_info *module, size_t size, void *context)
{
    (void)module, (void)size, (void)context;
    pthread_barrier_wait(&turn);
    plant(3001, MANY);
    pthread_barrier_wait(&turn);
    return 1;
}

/* The thread's very first allocation is made under its own lock. */
static void *ask_attributes(void *unused)
{
    pthread_attr_t attributes;
    CHECK(pthread_getattr_np(pthread_self(), &attributes) == 0);
    pthread_attr_destroy(&attributes);
    plant(3003, 1);
    return unused;
}

int main(void)
{
    ask_attributes(NULL);
    pthread_join(start_thread(ask_attributes, 0), NULL);
    pthread_barrier_init(&turn, NULL, 2);
    pthread_t worker = start_thread(work, 0);
    dl_iterate_phdr(visit_module, NULL);
    pthread_join(worker, NULL);
    puts("done");
    return 0;
}
