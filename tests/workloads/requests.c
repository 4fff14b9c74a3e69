/* requests COUNT [BLOCKS]: a thread for each request, eight at a time. Each builds its answer from BLOCKS
 * blocks, leaves an entry in a shared cache in place of an older one, and ends. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum {
    AT_ONCE = 8,
    BLOCK_BYTES = 32,
    BLOCK_SPREAD = 4000,
    ENTRIES = 8000,
    ENTRY_BYTES = 500,
    ENTRY_SPREAD = 12000
};

static _Atomic(void *) cache[ENTRIES];
static long blocks = 100;

static void *filled(size_t size)
{
    return memset(malloc(size), 'x', size);
}

static void *serve(void *request)
{
    unsigned random = (unsigned)(uintptr_t)request;
    void *answer = NULL;
    for (long i = 0; i < blocks; i++) {
        void **block = filled(BLOCK_BYTES + (size_t)rand_r(&random) % BLOCK_SPREAD);
        *block = answer;
        answer = block;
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
    if (argc > 2)
        blocks = atol(argv[2]);
    if (count < AT_ONCE)
        return count != 0;
    pthread_t threads[AT_ONCE];
    for (uintptr_t request = 0; request < count + AT_ONCE; request++) {
        pthread_t *thread = &threads[request % AT_ONCE];
        if (request >= AT_ONCE && pthread_join(*thread, NULL))
            return 1;
        if (request < count && pthread_create(thread, NULL, serve, (void *)request))
            return 1;
    }
    return 0;
}
