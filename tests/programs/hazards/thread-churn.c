/* Starts 3000 short-lived threads, with plugins that have thread-local storage loaded meanwhile. */
#include <dlfcn.h>

#include "tests/programs/hazards/hazard.h"

static pthread_barrier_t turn;

static void *outlive_plugins(void *unused)
{
    pthread_barrier_wait(&turn);
    plant(3001, 10);
    return unused;
}

static void *plant_one(void *size)
{
    plant((uintptr_t)size, 1);
    return NULL;
}

int main(int argc, char **argv)
{
    /* This thread's table of thread-local blocks is out of date by its first call, and too small. */
    pthread_barrier_init(&turn, NULL, 2);
    pthread_t old = start_thread(outlive_plugins, 0);
    for (int i = 1; i < argc; i++)
        CHECK(dlopen(argv[i], RTLD_NOW));
    pthread_barrier_wait(&turn);
    pthread_join(old, NULL);
    for (int i = 0; i < 3000; i++)
        pthread_join(start_thread(plant_one, 3002), NULL);
    puts("done");
    return 0;
}
