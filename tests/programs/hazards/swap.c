/* Threads resize and free each other's blocks, so that one's old address is soon another's new one. */
#include <stdatomic.h>

#include "tests/programs/hazards/hazard.h"

enum { THREADS = 8, ROUNDS = 20000 };

static void *_Atomic shelf[16];

static void *work(void *argument)
{
    uint64_t seed = (uintptr_t)argument;
    for (int round = 0; round < ROUNDS; round++) {
        void *block = atomic_exchange(&shelf[random_below(&seed, HT_COUNT(shelf))], malloc(3001));
        block = realloc(block, 5003);
        free(atomic_exchange(&shelf[random_below(&seed, HT_COUNT(shelf))], block));
    }
    return NULL;
}

int main(void)
{
    pthread_t threads[THREADS];
    for (uintptr_t i = 0; i < THREADS; i++)
        threads[i] = start_thread(work, i);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    for (size_t i = 0; i < HT_COUNT(shelf); i++)
        free(shelf[i]);
    puts("done");
    return 0;
}
