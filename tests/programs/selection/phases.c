/* phases SEED: three named threads take turns at random calls, through a parser or a cache, and free each
 * other's blocks. A block of MARKER bytes is made just before each mark. */
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/include/heaptrace/annotate.h"

enum { SLOTS = 200, TURNS = 18, CALLS = 120, MARKER = 7777 };

static void *slots[SLOTS];
static unsigned seed;
static int turn;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t turned = PTHREAD_COND_INITIALIZER;

static void change(void **slot)
{
    size_t size = 1 + (size_t)rand_r(&seed) % 3000;
    if (*slot && size % 3) {
        free(*slot);
        *slot = NULL;
    } else {
        *slot = *slot ? realloc(*slot, size) : malloc(size);
    }
}

static void through_parser(void **slot)
{
    change(slot);
}

static void through_cache(void **slot)
{
    change(slot);
}

static void take_turn(void)
{
    for (int i = 0; i < CALLS; i++)
        (rand_r(&seed) % 2 ? through_parser : through_cache)(&slots[rand_r(&seed) % SLOTS]);
    if (turn == TURNS / 3 || turn == TURNS * 2 / 3) {
        free(malloc(MARKER));
        heaptrace_mark(turn == TURNS / 3 ? "warm" : "a mark with a long name");
    }
    usleep(8000);
}

static void *work(void *argument)
{
    int own = (int)(long)argument;
    pthread_mutex_lock(&mutex);
    for (int mine = own; mine < TURNS; mine += 3) {
        while (turn != mine)
            pthread_cond_wait(&turned, &mutex);
        take_turn();
        /* Only after its first calls, which must count all the same. */
        pthread_setname_np(pthread_self(), own == 1 ? "logger" : "request-workers");
        turn++;
        pthread_cond_broadcast(&turned);
    }
    pthread_mutex_unlock(&mutex);
    return NULL;
}

int main(int argc, char **argv)
{
    seed = (unsigned)strtoul(argv[argc - 1], NULL, 10);
    pthread_t threads[3];
    for (long i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, work, (void *)i);
    for (int i = 0; i < 3; i++)
        pthread_join(threads[i], NULL);
    return 0;
}
