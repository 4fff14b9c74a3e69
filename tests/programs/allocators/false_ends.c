/* A thread that never ends frees NULL in ways that leave only the C library as the caller. Build it with -O2,
 * which makes each such call a jump. */
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

enum { STACK_BYTES = 256 << 10 };

static void *volatile nothing;
static sem_t done;

static void free_nothing(void)
{
    free(nothing);
}

static void handle(int number)
{
    (void)number;
    free(nothing);
}

/* Nothing above its stack can be read. */
static void run_coroutine(void)
{
    char *stack = mmap(NULL, 2 * STACK_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    ucontext_t coroutine, back;
    if (mprotect(stack, STACK_BYTES, PROT_READ | PROT_WRITE) || getcontext(&coroutine))
        abort();
    coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK_BYTES};
    coroutine.uc_link = &back;
    makecontext(&coroutine, free_nothing, 0);
    swapcontext(&back, &coroutine);
}

static void *work(void *unused)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    free(malloc(1));
    free(nothing);
    pthread_once(&once, free_nothing);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = handle}, NULL);
    raise(SIGUSR1);
    run_coroutine();
    sem_post(&done);
    pause();
    return unused;
}

int main(void)
{
    sem_init(&done, 0, 0);
    return pthread_create(&(pthread_t){0}, NULL, work, NULL) || sem_wait(&done);
}
