/* Threads that end in each way, and one that does not. Prints what tracing must not change. */
#include <malloc.h>
#include <pthread.h>
#include <regex.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { RETURNS, EXITS, CANCELLED, STAYS };

static pthread_key_t key;
static sem_t waiting;

static void *work(void *way)
{
    pthread_setspecific(key, malloc(77));
    /* The C library calls free(NULL) here too. */
    regfree(&(regex_t){0});
    if ((long)way == EXITS)
        pthread_exit(NULL);
    if ((long)way != RETURNS) {
        sem_post(&waiting);
        pause();
    }
    return NULL;
}

int main(void)
{
    sem_init(&waiting, 0, 0);
    pthread_key_create(&key, free);
    for (long way = RETURNS; way <= STAYS; way++) {
        pthread_t thread;
        pthread_create(&thread, NULL, work, (void *)way);
        if (way >= CANCELLED)
            sem_wait(&waiting);
        if (way == CANCELLED)
            pthread_cancel(thread);
        if (way != STAYS)
            pthread_join(thread, NULL);
    }
    int accepted = mallopt(M_TOP_PAD, 4096), refused = mallopt(M_MXFAST, 1 << 20);
    malloc_trim(123);
    unsigned keys = 1;
    for (pthread_key_t another; pthread_key_create(&another, NULL) == 0;)
        keys++;
    printf("%d %d, %u keys from %u\n", accepted, refused, keys, key);
    return 0;
}
