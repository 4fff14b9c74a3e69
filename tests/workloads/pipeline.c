/* pipeline BATCHES: a producer makes batches of messages, and a consumer frees them, but for one in fifty, of
 * which it keeps a digest. The producer runs a fixed number of batches ahead. At the end a
 * trickle of small batches follows. */
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MESSAGES = 2000, AHEAD = 24, TRICKLE = 40, TRICKLE_MESSAGES = 100, TRICKLE_US = 50000 };
enum { MESSAGE_BYTES = 64, MESSAGE_SPREAD = 3000, KEPT_ONE_IN = 50, DIGEST_BYTES = 400 };

typedef struct item {
    struct item *next;
} item;

static item *queue[AHEAD], *digests;
static sem_t room, ready;
static long batches;

static item *prepend(item *list, size_t size)
{
    item *first = memset(malloc(size), 'x', size);
    first->next = list;
    return first;
}

static void *produce(void *unused)
{
    unsigned random = 1;
    for (long batch = 0; batch < batches + TRICKLE; batch++) {
        if (batch >= batches)
            usleep(TRICKLE_US);
        sem_wait(&room);
        item *list = NULL;
        for (int i = 0; i < (batch < batches ? MESSAGES : TRICKLE_MESSAGES); i++)
            list = prepend(list, MESSAGE_BYTES + (size_t)rand_r(&random) % MESSAGE_SPREAD);
        queue[batch % AHEAD] = list;
        /* The consumer is held back, so that the backlog is the same whichever of the two is faster. */
        for (int i = batch == batches - 1 ? AHEAD - 1 : batch >= AHEAD - 2; i > 0; i--)
            sem_post(&ready);
    }
    return unused;
}

static void *consume(void *unused)
{
    for (long batch = 0, seen = 0; batch < batches + TRICKLE; batch++) {
        sem_wait(&ready);
        for (item *message = queue[batch % AHEAD], *next; message; message = next) {
            if (++seen % KEPT_ONE_IN == 0)
                digests = prepend(digests, DIGEST_BYTES);
            next = message->next;
            free(message);
        }
        sem_post(&room);
    }
    return unused;
}

int main(int argc, char **argv)
{
    if (argc != 2)
        return 2;
    batches = atol(argv[1]);
    if (batches < AHEAD)
        return batches != 0;
    sem_init(&room, 0, AHEAD);
    sem_init(&ready, 0, 0);
    pthread_t producer, consumer;
    if (pthread_create(&producer, NULL, produce, NULL) || pthread_create(&consumer, NULL, consume, NULL))
        return 1;
    return pthread_join(producer, NULL) || pthread_join(consumer, NULL);
}
