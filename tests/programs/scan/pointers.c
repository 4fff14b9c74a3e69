/* pointers SCENARIO: keeps or loses blocks in one way, and exits. Every scenario also loses 7 bytes, so a
 * scan that finds nothing is always wrong. */
#include <pthread.h>
#include <semaphore.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

/* NOLINTBEGIN(clang-analyzer-unix.Malloc): losing blocks is the point */
typedef struct node {
    struct node *next, *other;
} node;

void *volatile kept;
static _Thread_local void *volatile own;
static sem_t ready;

static node *make(size_t size, node *next)
{
    node *made = calloc(1, size);
    made->next = next;
    return made;
}

static void lose(void *block)
{
    own = block;
    own = NULL;
}

static void *map_page(int sharing)
{
    return mmap(NULL, 4096, PROT_READ | PROT_WRITE, sharing | MAP_ANONYMOUS, -1, 0);
}

static void start(void *(*body)(void *))
{
    pthread_t thread;
    pthread_create(&thread, NULL, body, NULL);
    sem_wait(&ready);
}

static void *idle(void)
{
    sem_post(&ready);
    for (;;)
        pause();
}

static void global(void)
{
    kept = make(100, make(200, NULL));
}

static void list(void)
{
    lose(make(100, make(200, make(400, NULL))));
}

static void cycle(void)
{
    node *first = make(100, NULL);
    first->next = make(100, make(100, first));
    node *alone = make(32, NULL);
    alone->next = alone;
}

static void held_cycle(void)
{
    node *first = make(100, NULL);
    first->next = make(200, first);
    lose(make(400, first));
}

static void interior(void)
{
    kept = (char *)make(100, make(200, NULL)) + 57;
}

static void past_the_end(void)
{
    kept = (char *)make(100, NULL) + 100;
}

static void empty(void)
{
    kept = malloc(0); /* NOLINT(clang-analyzer-optin.portability.UnixAPI) */
}

static void freed_holder(void)
{
    node **holder = calloc(64, sizeof(void *));
    holder[40] = make(100, NULL);
    kept = holder;
    free(holder);
}

static void shrunk_holder(void)
{
    node **holder = calloc(64, sizeof(void *));
    holder[40] = make(100, NULL);
    kept = realloc(holder, 40 * sizeof(void *));
}

static void large(void)
{
    lose(make(1 << 20, make(100, NULL)));
    kept = make(1 << 20, make(200, NULL));
}

/* The header of the chunk after it, to which glibc points, lies within such a block. */
static void before_the_top(void)
{
    for (int i = 0; i < 3; i++)
        lose(make(1000, NULL));
}

static void *keep_in_tls(void *unused)
{
    (void)unused;
    own = make(200, NULL);
    return idle();
}

static void tls(void)
{
    static pthread_key_t key;
    pthread_key_create(&key, NULL);
    pthread_setspecific(key, make(400, NULL));
    own = make(100, NULL);
    start(keep_in_tls);
}

static void *keep_on_stack(void *unused)
{
    (void)unused;
    node *volatile local = make(100, make(200, NULL));
    idle();
    return local;
}

static void stack(void)
{
    start(keep_on_stack);
}

/* A second thread makes the block, so this one's stack has never seen its address. */
static void *make_inverted(void *unused)
{
    (void)unused;
    return (void *)~(uintptr_t)make(100, NULL);
}

static void *keep_in_register(void *unused)
{
    pthread_t maker;
    void *inverted;
    pthread_create(&maker, NULL, make_inverted, NULL);
    pthread_join(maker, &inverted);
#ifdef __x86_64__
    __asm__ volatile("mov %0, %%r12; not %%r12; movq $1, (%1); 1: mov $34, %%eax; syscall; jmp 1b" /* pause */
                     :
                     : "r"(inverted), "r"(&kept)
                     : "rax", "rcx", "r11", "r12", "memory");
#endif
    return unused;
}

static void in_register(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, keep_in_register, NULL);
    while (!kept)
        usleep(1000);
}

static void *lose_on_stack(void *unused)
{
    node *volatile local[64];
    for (int i = 0; i < 64; i++)
        local[i] = i ? local[0] : make(100, NULL);
    return unused;
}

static void ended_thread(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, lose_on_stack, NULL);
    pthread_join(thread, NULL);
}

static void mapped(void)
{
    node **page = map_page(MAP_PRIVATE), **shared = map_page(MAP_SHARED), **gone = map_page(MAP_PRIVATE);
    page[9] = make(100, make(200, NULL));
    shared[9] = make(400, NULL);
    gone[9] = make(800, NULL);
    munmap((void *)gone, 4096);
}

/* The kernel may put the pages where the large block was, and join them to the mapping of another. */
static void remapped(void)
{
    kept = make(1 << 20, NULL);
    free(make(1 << 20, NULL));
    node **pages = mmap(NULL, 1 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pages[9999] = make(100, NULL);
}

static void exit_from_callee(void)
{
    node *volatile local = make(100, NULL);
    exit(local == NULL);
}

static void read_only(void)
{
    node **page = map_page(MAP_PRIVATE);
    page[9] = make(100, NULL);
    mprotect((void *)page, 4096, PROT_READ);
}

static void in_epoll(void)
{
    int ends[2];
    if (pipe(ends) == 0)
        epoll_ctl(epoll_create1(0), EPOLL_CTL_ADD, ends[0],
                  &(struct epoll_event){EPOLLIN, {make(100, NULL)}});
}

static void coroutine(void)
{
    static ucontext_t outer, inner;
    node *volatile local = make(200, NULL);
    getcontext(&inner);
    inner.uc_stack = (stack_t){.ss_sp = malloc(1 << 16), .ss_size = 1 << 16};
    makecontext(&inner, exit_from_callee, 0);
    swapcontext(&outer, &inner);
    free(local);
}

static void forked(void)
{
    node *inherited = kept = make(100, NULL);
    if (fork() == 0) {
        inherited->next = make(200, NULL);
        lose(make(4000, NULL));
    }
    wait(NULL);
}

/* Runs it far down the stack, where no later frame uncovers what it leaves. */
static void run_deep(void (*scenario)(void))
{
    volatile char room[1 << 15] = {0};
    scenario();
    (void)room[0];
}

static void lose_seven(void)
{
    lose(malloc(7));
}

int main(int count, char **arguments)
{
#define SCENARIO(name)                                                                                       \
    {                                                                                                        \
#name, name                                                                                          \
    }
    static const struct {
        const char *name;
        void (*run)(void);
    } scenarios[] = {
        SCENARIO(global),     SCENARIO(list),           SCENARIO(cycle),
        SCENARIO(held_cycle), SCENARIO(interior),       SCENARIO(past_the_end),
        SCENARIO(empty),      SCENARIO(freed_holder),   SCENARIO(shrunk_holder),
        SCENARIO(large),      SCENARIO(before_the_top), SCENARIO(tls),
        SCENARIO(stack),      SCENARIO(in_register),    SCENARIO(ended_thread),
        SCENARIO(mapped),     SCENARIO(remapped),       SCENARIO(exit_from_callee),
        SCENARIO(read_only),  SCENARIO(in_epoll),       SCENARIO(coroutine),
        SCENARIO(forked),
    };
    sem_init(&ready, 0, 0);
    run_deep(lose_seven);
    for (size_t i = 0; count == 2 && i < sizeof scenarios / sizeof *scenarios; i++) {
        if (strcmp(arguments[1], scenarios[i].name) == 0) {
            run_deep(scenarios[i].run);
            return EXIT_SUCCESS;
        }
    }
    return EXIT_FAILURE;
}
/* NOLINTEND(clang-analyzer-unix.Malloc) */
