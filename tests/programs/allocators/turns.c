/* turns end|stay: four threads in turn fill and free 12 MiB, and keep a block above it. Then each ends, which
 * leaves its arena to the next, or stays. */
#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { THREADS = 4, BLOCKS = 768, BLOCK_BYTES = 16 << 10 };

static sem_t done;
static bool stays;

static void *work(void *unused)
{
    static void *blocks[BLOCKS];
    for (int i = 0; i < BLOCKS; i++)
        blocks[i] = memset(malloc(BLOCK_BYTES), 1, BLOCK_BYTES);
    for (int i = 0; i < BLOCKS - 1; i++)
        free(blocks[i]);
    sem_post(&done);
    if (stays)
        pause();
    return unused;
}

int main(int argc, char **argv)
{
    stays = argc > 1 && strcmp(argv[1], "stay") == 0;
    sem_init(&done, 0, 0);
    for (int i = 0; i < THREADS; i++) {
        pthread_t thread;
        pthread_create(&thread, NULL, work, NULL);
        sem_wait(&done);
        if (!stays)
            pthread_join(thread, NULL);
    }
    return 0;
}
