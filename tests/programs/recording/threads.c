/* threads STEPS [kill]: named threads take turns, with every kind of call. The main thread frees what they
 * leave. With "kill" it dies by SIGKILL. The format's fixtures are recordings of this. */
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>

enum { KEPT = 64 };

static long steps;
static void *kept[KEPT];

static void *work(void *name)
{
    free(malloc(1));
    pthread_setname_np(pthread_self(), name);
    uint32_t random = 1;
    for (long step = 0; step < steps; step++) {
        random = random * 1664525 + 1013904223;
        void **block = &kept[(random >> 8) % KEPT];
        size_t size = 1 + (random >> 16) % 100;
        if (random >> 30 == 0) {
            void *resized = realloc(*block, size);
            *block = resized ? resized : *block;
            continue;
        }
        free(*block);
        *block = random >> 30 == 1   ? malloc(size)
                 : random >> 30 == 2 ? calloc(size, 2)
                                     : aligned_alloc(64, 64);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    static char names[][8] = {"parser", "indexer"};
    steps = argc > 1 ? strtol(argv[1], NULL, 10) : 0;
    for (size_t i = 0; i < 2; i++) {
        pthread_t thread;
        pthread_create(&thread, NULL, work, names[i]);
        pthread_join(thread, NULL);
    }
    for (size_t i = 0; i < KEPT; i++)
        free(kept[i]);
    if (argc > 2)
        raise(SIGKILL);
    return 0;
}
