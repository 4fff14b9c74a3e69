/* busy WHAT: one of several things that a sampled program must get away with. */
#include <fenv.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SLOTS = 50000, THREADS = 4, CHILDREN = 8 };

static _Atomic(void *) slots[SLOTS];

/* Resizes and frees what other threads have made. */
static void *shuffle(void *start)
{
    unsigned seed = (unsigned)(uintptr_t)start;
    for (int step = 0; step < 100000; step++) {
        void *block = atomic_exchange(&slots[rand_r(&seed) % SLOTS], NULL);
        block = realloc(block, 1 + (size_t)rand_r(&seed) % 600);
        free(atomic_exchange(&slots[rand_r(&seed) % SLOTS], block));
    }
    return NULL;
}

static void empty_slots(void)
{
    for (int i = 0; i < SLOTS; i++)
        free(atomic_exchange(&slots[i], NULL));
}

static void threads(void)
{
    pthread_t all[THREADS];
    for (uintptr_t i = 0; i < THREADS; i++)
        pthread_create(&all[i], NULL, shuffle, (void *)i);
    for (int i = 0; i < THREADS; i++)
        pthread_join(all[i], NULL);
    empty_slots();
}

static void in_child(void)
{
    for (int i = 0; i < SLOTS; i++)
        slots[i] = malloc(100);
}

/* Each child frees its parent's blocks, and keeps as many of its own. */
static void forks(void)
{
    for (int i = 0; i < SLOTS; i++)
        slots[i] = malloc(100);
    for (int child = 0; child < CHILDREN; child++) {
        if (fork() == 0) {
            empty_slots();
            in_child();
            exit(0);
        }
        wait(NULL);
    }
    empty_slots();
}

/* The children run no fork handler. Each keeps 20 blocks of 1,000 bytes. */
static void clones(void)
{
    for (int child = 0; child < 40; child++) {
        for (int i = 0; i < child * 4; i++)
            free(malloc(1000));
        if (syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0) == 0) {
            for (int i = 0; i < 20; i++)
                slots[i] = malloc(1000);
            _exit(0);
        }
        wait(NULL);
    }
}

/* Small blocks come from the thread's cache, and the handler's size has a list of its own there. */
static void on_timer(int number)
{
    (void)number;
    free(malloc(500)); /* NOLINT(bugprone-signal-handler) */
}

static void signals(void)
{
    on_timer(0);
    free(malloc(40));
    signal(SIGALRM, on_timer);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL);
    for (int i = 0; i < 3000000; i++)
        free(malloc(40));
    signal(SIGALRM, SIG_IGN);
}

/* Prints what sampling must leave alone: where the blocks lie, and the flags of floating point. */
static void traits(void)
{
    feclearexcept(FE_ALL_EXCEPT);
    uintptr_t first = (uintptr_t)malloc(1), hash = 0;
    shuffle(NULL);
    for (int i = 0; i < SLOTS; i++)
        hash = hash * 31 + (slots[i] ? (uintptr_t)slots[i] - first : 0);
    printf("%lx %d\n", (unsigned long)hash, fetestexcept(FE_ALL_EXCEPT));
}

static void *survives(void)
{
    return malloc(1 << 20);
}

static void edges(void)
{
    volatile size_t too_much = SIZE_MAX / 2;
    void *kept = survives();
    slots[0] = realloc(kept, too_much);
    slots[1] = realloc(malloc(1 << 20), 0); /* NOLINT(clang-analyzer-optin.portability.UnixAPI) */
    slots[2] = realloc(malloc(1 << 20), 0); /* NOLINT(clang-analyzer-optin.portability.UnixAPI) */
    void *refused = malloc(1 << 20);
    if (!realloc(refused, too_much))
        free(refused);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } all[] = {{"threads", threads}, {"forks", forks},   {"clones", clones},
               {"signals", signals}, {"traits", traits}, {"edges", edges}};
    for (size_t i = 0; argc > 1 && i < sizeof all / sizeof *all; i++)
        if (strcmp(argv[1], all[i].name) == 0)
            all[i].run();
    return 0;
}
