/* Makes a small trace with every kind of call, in two threads. With an argument it goes on for that many
 * more rounds, and is then killed. */
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>

static void *kept;

static void keep_block(void)
{
    kept = malloc(4321);
}

static void *free_block(void *block)
{
    free(block);
    return NULL;
}

static void churn(size_t rounds)
{
    for (size_t i = 0; i < rounds; i++) {
        void *small = calloc(3, 1 + i % 50);
        void *aligned = aligned_alloc(64, 128);
        void *grown = realloc(small, 200 + i % 7);
        free(aligned);
        free(grown ? grown : small);
    }
}

int main(int argc, char **argv)
{
    keep_block();
    churn(8);
    volatile size_t too_much = SIZE_MAX / 2;
    free(malloc(too_much));
    pthread_t thread;
    if (pthread_create(&thread, NULL, free_block, malloc(77)) != 0 || pthread_join(thread, NULL) != 0)
        return 1;
    if (argc > 1) {
        churn(strtoul(argv[1], NULL, 10));
        raise(SIGKILL);
    }
    return !kept;
}
