/* relay COUNT [last]: that many threads each end only after the next has made its call. Unless those are the
 * last, thirty then run strictly in turn, and ask for the size that `crowded` looks for. */
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>

static sem_t called, may_end[2];

static void *overlap(void *permit)
{
    free(malloc(1));
    sem_post(&called);
    sem_wait(permit);
    return NULL;
}

static void *take_turn(void *unused)
{
    free(malloc(12345));
    return unused;
}

int main(int argc, char **argv)
{
    int count = argc > 1 ? atoi(argv[1]) : 0;
    pthread_t threads[2];
    sem_init(&called, 0, 0);
    sem_init(&may_end[0], 0, 0);
    sem_init(&may_end[1], 0, 0);
    for (int i = 0; i <= count; i++) {
        if (i < count &&
            (pthread_create(&threads[i % 2], NULL, overlap, &may_end[i % 2]) || sem_wait(&called)))
            return 1;
        if (i > 0 && (sem_post(&may_end[(i - 1) % 2]) || pthread_join(threads[(i - 1) % 2], NULL)))
            return 1;
    }
    for (int i = 0; argc < 3 && i < 30; i++)
        if (pthread_create(threads, NULL, take_turn, NULL) || pthread_join(threads[0], NULL))
            return 1;
    return 0;
}
