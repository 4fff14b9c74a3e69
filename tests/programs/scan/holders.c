/* Blocks of each site are held in one way. Every site also loses one, so that `leaks` lists it. */
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define SITE(name)                                                                                           \
    static void **name(void *held)                                                                           \
    {                                                                                                        \
        void **block = calloc(4, sizeof *block);                                                             \
        block[0] = held;                                                                                     \
        return block;                                                                                        \
    }

SITE(new_table)
SITE(new_node)
SITE(new_value)
SITE(new_local)
SITE(new_private)
SITE(new_mapped)

enum { NODES = 100 };

static void *volatile registry;
static void *volatile newest_value;
static _Thread_local void *volatile own;
static void **page;
static sem_t ready;

static void *work(void *unused)
{
    void *volatile local = NULL;
    for (int i = 0; i < 2; i++)
        own = new_private(NULL); /* NOLINT(clang-analyzer-unix.Malloc) */
    /* These come last, so that they overwrite the stack's old copies of that address. */
    for (int i = 0; i < 2; i++) /* NOLINT(clang-analyzer-unix.Malloc) */
        local = new_local(NULL);
    pthread_setname_np(pthread_self(), "keeper");
    sem_post(&ready);
    pause();
    return local ? unused : NULL;
}

static void *fill_registry(void *unused)
{
    void **list = NULL;
    for (int i = 0; i <= NODES; i++) {
        list = new_node(i > 1 ? list : NULL);
        newest_value = list[1] = new_value(NULL);
    }
    registry = new_table(list);
    /* This thread ends, so no copy of the address is left on a stack that counts. */
    for (int i = 0; i < 2; i++)
        page[0] = new_mapped(NULL);
    return unused;
}

int main(void)
{
    page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pthread_t thread;
    sem_init(&ready, 0, 0);
    pthread_create(&thread, NULL, work, NULL);
    sem_wait(&ready);
    pthread_create(&thread, NULL, fill_registry, NULL);
    return pthread_join(thread, NULL);
}
