/* pointers SCENARIO: keeps or loses blocks in one way, and exits. Every scenario also loses 7 bytes, so a
 * scan that finds nothing is always wrong. */
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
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

static void inaccessible(void)
{
    node **page = map_page(MAP_PRIVATE), **shared = map_page(MAP_SHARED);
    page[9] = make(100, NULL);
    shared[9] = make(200, NULL);
    mprotect((void *)page, 4096, PROT_NONE);
    mprotect((void *)shared, 4096, PROT_NONE);
}

static node **map_file(int file, size_t size)
{
    if (ftruncate(file, (off_t)size) != 0)
        abort();
    return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
}

static int new_file(void)
{
    return open("mapped", O_RDWR | O_CREAT | O_TRUNC, 0600);
}

static void shared_pages(void)
{
    node **pages[] = {map_page(MAP_SHARED), map_page(MAP_SHARED), map_file(memfd_create("pages", 0), 1 << 16),
                      map_file(new_file(), 5000)};
    for (size_t i = 0; i < 4; i++) {
        pages[i][9] = make(100 << i, NULL);
        if (i != 1)
            mprotect((void *)pages[i], 4096, PROT_READ);
        if (i != 0)
            madvise((void *)pages[i], 4096, MADV_DONTNEED);
    }
}

static void large_file(void)
{
    node **pages = map_file(new_file(), 1 << 30);
    pages[9] = make(100, NULL);
    madvise((void *)pages, 4096, MADV_DONTNEED);
}

/* malloc gives back the top of its heap, the program takes that, and malloc goes on above it. */
static void own_break(void)
{
    void *blocks[40];
    for (size_t i = 0; i < 40; i++)
        blocks[i] = malloc(50000);
    for (size_t i = 40; i-- > 0;)
        free(blocks[i]);
    static node **volatile taken;
    taken = sbrk(1 << 16);
    taken[1] = (node *)(1 << 16);
    taken[1000] = make(100, NULL);
    for (size_t i = 0; i < 8; i++)
        kept = make(50000, kept);
    node **holder = calloc(6000, sizeof(void *));
    holder[40] = make(200, NULL);
    free((void *)holder);
}

static void reserve(size_t used_pages)
{
    enum { STRIDE_WORDS = 1 << 30 };
    node **pages = mmap(NULL, (size_t)1 << 44, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (pages == MAP_FAILED)
        abort();
    for (size_t i = 1; i <= used_pages; i++) {
        mprotect((void *)&pages[i * STRIDE_WORDS], 4096, PROT_READ | PROT_WRITE);
        pages[i * STRIDE_WORDS] = make(100, NULL);
        mprotect((void *)&pages[i * STRIDE_WORDS], 4096, PROT_NONE);
    }
}

static void reserved(void)
{
    reserve(0);
}

static void sparse(void)
{
    reserve(600);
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

static void leave(void)
{
    exit(EXIT_SUCCESS);
}

static void wait_for(ucontext_t *inner)
{
    static ucontext_t outer;
    node *volatile local = make(200, NULL);
    swapcontext(&outer, inner);
    free(local);
}

static void coroutine_in_frame(void)
{
    static ucontext_t inner;
    char room[1 << 16] = {0};
    getcontext(&inner);
    inner.uc_stack = (stack_t){.ss_sp = room, .ss_size = sizeof room};
    makecontext(&inner, leave, 0);
    wait_for(&inner);
}

static void leave_handler(int number)
{
    (void)number;
    leave();
}

static void wait_for_handler(void)
{
    node *volatile local = make(200, NULL);
    raise(SIGUSR1);
    free(local);
}

static void handler_in_frame(void)
{
    char room[1 << 16] = {0};
    sigaltstack(&(stack_t){.ss_sp = room, .ss_size = sizeof room}, NULL);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = leave_handler, .sa_flags = SA_ONSTACK}, NULL);
    wait_for_handler();
}

static void switch_by_hand(const char *top)
{
    node *volatile local = make(200, NULL);
#ifdef __x86_64__
    __asm__ volatile("sub $128, %%rsp; call 1f; 1: push %%rbx; mov %%rsp, (%0); mov %1, %%rsp; call *%2"
                     :
                     : "r"(&kept), "r"(top), "r"(leave)
                     : "memory");
#endif
    (void)top;
    free(local);
}

static void switched_by_hand(void)
{
    _Alignas(16) char room[1 << 16] = {0};
    switch_by_hand(room + sizeof room);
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
        SCENARIO(global),
        SCENARIO(list),
        SCENARIO(cycle),
        SCENARIO(held_cycle),
        SCENARIO(interior),
        SCENARIO(past_the_end),
        SCENARIO(empty),
        SCENARIO(freed_holder),
        SCENARIO(shrunk_holder),
        SCENARIO(large),
        SCENARIO(before_the_top),
        SCENARIO(tls),
        SCENARIO(stack),
        SCENARIO(in_register),
        SCENARIO(ended_thread),
        SCENARIO(mapped),
        SCENARIO(remapped),
        SCENARIO(exit_from_callee),
        SCENARIO(read_only),
        SCENARIO(in_epoll),
        SCENARIO(coroutine),
        SCENARIO(forked),
        SCENARIO(inaccessible),
        SCENARIO(shared_pages),
        SCENARIO(large_file),
        SCENARIO(own_break),
        SCENARIO(reserved),
        SCENARIO(sparse),
        SCENARIO(coroutine_in_frame),
        SCENARIO(handler_in_frame),
        SCENARIO(switched_by_hand),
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
