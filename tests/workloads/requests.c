/* requests COUNT [race]: a thread for each request, eight at a time. Each builds its answer, waits as for a
 * backend, leaves an entry in a shared cache in place of an older one, and ends. With `race` it does not
 * wait, so threads start, allocate and end at the same time. */
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { AT_ONCE = 8, BLOCKS = 100, BLOCK_BYTES = 32, BLOCK_SPREAD = 4000 };
enum { ENTRIES = 4000, ENTRY_BYTES = 500, ENTRY_SPREAD = 24000 };

static _Atomic(void *) cache[ENTRIES];
static sem_t asked, replies[AT_ONCE];
static bool races;

static void *filled(size_t size)
{
    return memset(malloc(size), 'x', size);
}

static void *serve(void *request)
{
    unsigned random = (unsigned)(uintptr_t)request;
    void *answer = NULL;
    for (int i = 0; i < BLOCKS; i++) {
        void **block = filled(BLOCK_BYTES + (size_t)rand_r(&random) % BLOCK_SPREAD);
        *block = answer;
        answer = block;
    }
    if (!races) {
        sem_post(&asked);
        sem_wait(&replies[(uintptr_t)request % AT_ONCE]);
    }
    void *entry = filled(ENTRY_BYTES + (size_t)rand_r(&random) % ENTRY_SPREAD);
    free(atomic_exchange(&cache[rand_r(&random) % ENTRIES], entry));
    for (void *next; answer; answer = next) {
        next = *(void **)answer;
        free(answer);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    if (argc < 2)
        return 2;
    uintptr_t count = strtoul(argv[1], NULL, 10);
    races = argc > 2;
    sem_init(&asked, 0, 0);
    for (int i = 0; i < AT_ONCE; i++)
        sem_init(&replies[i], 0, 0);
    pthread_t threads[AT_ONCE];
    for (uintptr_t request = 0; request < count + AT_ONCE; request++) {
        pthread_t *thread = &threads[request % AT_ONCE];
        if (request >= AT_ONCE && (sem_post(&replies[request % AT_ONCE]) || pthread_join(*thread, NULL)))
            return 1;
        if (request < count &&
            (pthread_create(thread, NULL, serve, (void *)request) || (!races && sem_wait(&asked))))
            return 1;
    }
    return 0;
}
