/* idle THREADS: the threads of a pool take turns at a job of about 40 MiB. Each keeps a few small results and
 * then waits for more work, which never comes. */
#include <pthread.h>
#include <semaphore.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { ROWS = 16000, ROW_BYTES = 1200, ROW_SPREAD = 2800, ROWS_A_RESULT = 400, RESULT_BYTES = 160 };

static sem_t finished;
static void *rows[ROWS], *results;

static void *filled(size_t size)
{
    return memset(malloc(size), 'x', size);
}

static void *work(void *seed)
{
    unsigned random = (unsigned)(uintptr_t)seed;
    for (size_t i = 0; i < ROWS; i++) {
        rows[i] = filled(ROW_BYTES + (size_t)rand_r(&random) % ROW_SPREAD);
        if ((i + 1) % ROWS_A_RESULT == 0) {
            void **result = filled(RESULT_BYTES);
            *result = results;
            results = result;
        }
    }
    for (size_t i = 0; i < ROWS; i++)
        free(rows[i]);
    sem_post(&finished);
    pause();
    return NULL;
}

int main(int argc, char **argv)
{
    if (argc != 2)
        return 2;
    sem_init(&finished, 0, 0);
    for (uintptr_t left = strtoul(argv[1], NULL, 10); left; left--) {
        pthread_t thread;
        if (pthread_create(&thread, NULL, work, (void *)left))
            return 1;
        sem_wait(&finished);
    }
    return 0;
}
