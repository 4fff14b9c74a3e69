/* takers WAY: takes memory in one of several ways, and exits while it holds it. */
#include <heaptrace/annotate.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define MIB ((size_t)1 << 20)
#define PRIVATE (MAP_PRIVATE | MAP_ANONYMOUS)

enum { THREADS = 4, BURST = 5000, READ_WRITE = PROT_READ | PROT_WRITE };

static sem_t done;
static void *volatile kept;
static char table[32 << 20];

static void take_mapped(void)
{
    for (int i = 0; i < 200; i++) {
        char *pool = mmap(NULL, MIB, READ_WRITE, PRIVATE, -1, 0);
        memset(pool, 1, MIB / 4);
        free(malloc(100));
    }
}

static void open_reservation(char *start)
{
    mprotect(start, 8 * MIB, READ_WRITE);
    memset(start, 1, 8 * MIB);
}

static void take_reserved(void)
{
    open_reservation(mmap(NULL, 1024 * MIB, PROT_NONE, PRIVATE | MAP_NORESERVE, -1, 0));
}

static void take_break(void)
{
    char *start = sbrk(3 * (intptr_t)MIB);
    (void)!sbrk(-(intptr_t)MIB);
    (void)!brk(start + 2 * MIB + 100);
}

/* Reading untouched memory maps the kernel's page of zeroes, which is not resident. */
static void take_untouched(void)
{
    const volatile char *zeroes = mmap(NULL, 64 * MIB, READ_WRITE, PRIVATE, -1, 0);
    for (size_t at = 0; at < 64 * MIB; at += 4096)
        (void)zeroes[at];
    kept = memset(malloc(64 * MIB), 1, 16 * MIB);
}

static void take_unseen(void)
{
    memset((void *)syscall(SYS_mmap, NULL, 32 * MIB, READ_WRITE, PRIVATE, -1, 0L), 1, 32 * MIB);
}

/* It is mapped as glibc maps an arena, and the program has allocated as much. */
static void take_unseen_heap(void)
{
    for (int i = 0; i < 32 * 1024; i++)
        free(malloc(2000));
    memset((void *)syscall(SYS_mmap, NULL, 32 * MIB, READ_WRITE, PRIVATE | MAP_NORESERVE, -1, 0L), 1,
           32 * MIB);
}

static void take_closed(void)
{
    mprotect(memset(mmap(NULL, 32 * MIB, READ_WRITE, PRIVATE, -1, 0), 1, 32 * MIB), 32 * MIB, PROT_NONE);
}

static void take_shared(void)
{
    memset(mmap(NULL, 80 * MIB, READ_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0), 1, 80 * MIB);
}

/* No call of malloc lies between the marks. */
static void take_between_marks(void)
{
    heaptrace_mark("before");
    usleep(400000);
    memset(mmap(NULL, 32 * MIB, READ_WRITE, PRIVATE, -1, 0), 1, 32 * MIB);
    usleep(400000);
    heaptrace_mark("after");
}

static void take_globals(void)
{
    kept = memset(table, 1, sizeof table);
}

static void take_in_daemon(void)
{
    if (fork() != 0) {
        wait(NULL);
        return;
    }
    kept = memset(malloc(32 * MIB), 1, 32 * MIB);
}

static void take_inherited(void)
{
    take_globals();
    take_in_daemon();
}

static void take_spike(void)
{
    free(memset(malloc(64 * MIB), 1, 64 * MIB));
}

static void *burst(void *unused)
{
    static void *blocks[BURST];
    for (int i = 0; i < BURST; i++)
        blocks[i] = memset(malloc(2000), 1, 2000);
    kept = malloc(3000);
    for (int i = 0; i < BURST; i++)
        free(blocks[i]);
    sem_post(&done);
    pause();
    return unused;
}

static void *descend(void *unused)
{
    char deep[4 << 20];
    free(malloc(1));
    kept = memset(deep, 1, sizeof deep);
    sem_post(&done);
    pause();
    kept = NULL;
    return unused;
}

static void take_turns(void *(*work)(void *))
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 8 * MIB);
    sem_init(&done, 0, 0);
    for (int i = 0; i < THREADS; i++) {
        pthread_t thread;
        pthread_create(&thread, &attributes, work, NULL);
        sem_wait(&done);
    }
}

/* It then stays for longer than a shutdown would take, however busy the machine is. */
static void take_arenas(void)
{
    struct timespec start, end;
    clock_gettime(CLOCK_MONOTONIC, &start);
    take_turns(burst);
    clock_gettime(CLOCK_MONOTONIC, &end);
    long taken_us = (end.tv_sec - start.tv_sec) * 1000000 + (end.tv_nsec - start.tv_nsec) / 1000;
    usleep((useconds_t)(200000 + taken_us / 4));
}

static void take_sparse_and_arenas(void)
{
    kept = mmap(NULL, 1024 * MIB, READ_WRITE, PRIVATE | MAP_NORESERVE, -1, 0);
    take_arenas();
}

static void take_stacks(void)
{
    take_turns(descend);
}

/* Each thread ends up with one page. Meanwhile all are given addresses that another has just given up. */
static void *churn_mappings(void *unused)
{
    for (int i = 0; i < 3000; i++) {
        void *moved = mremap(mmap(NULL, 4096, READ_WRITE, PRIVATE, -1, 0), 4096, 16384, MREMAP_MAYMOVE);
        munmap(moved, 16384);
    }
    kept = mmap(NULL, 4096, READ_WRITE, PRIVATE, -1, 0);
    return unused;
}

static void take_racing(void)
{
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, churn_mappings, NULL);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
}

int main(int count, char **arguments)
{
    static const struct {
        const char *name;
        void (*take)(void);
    } ways[] = {{"mapped", take_mapped},
                {"reserved", take_reserved},
                {"break", take_break},
                {"untouched", take_untouched},
                {"unseen", take_unseen},
                {"globals", take_globals},
                {"spike", take_spike},
                {"arenas", take_arenas},
                {"stacks", take_stacks},
                {"racing", take_racing},
                {"daemon", take_in_daemon},
                {"inherited", take_inherited},
                {"unseen-heap", take_unseen_heap},
                {"closed", take_closed},
                {"shared", take_shared},
                {"marks", take_between_marks},
                {"sparse", take_sparse_and_arenas}};
    for (size_t i = 0; count == 2 && i < sizeof ways / sizeof *ways; i++) {
        if (strcmp(arguments[1], ways[i].name) == 0) {
            ways[i].take();
            return 0;
        }
    }
    return 2;
}
