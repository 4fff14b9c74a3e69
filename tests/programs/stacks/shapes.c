/* Witnesses stacks through frames of every shape, twice each: once new and once known. */
#include <alloca.h>
#include <link.h>
#include <pthread.h>
#include <signal.h>
#include <ucontext.h>

#include "witness.h"

static FRAME void recurse(int depth)
{
    depth ? recurse(depth - 1) : witness();
    NO_TAIL_CALL();
}

static FRAME void use(volatile char *local)
{
    *local = 1;
    recurse(1);
    *local = 2;
}

static FRAME void variable(size_t size)
{
    use(alloca(size));
}

static FRAME void realigned(size_t size)
{
    _Alignas(128) char local[128];
    use(local);
    use(alloca(size));
}

static FRAME void huge(void)
{
    char local[1 << 20];
    use(local);
}

static int compare(const void *a, const void *b)
{
    witness();
    return *(const char *)a - *(const char *)b;
}

static int in_loader_callback(struct dl_phdr_info *info, size_t size, void *context)
{
    witness();
    return 1;
}

static void on_signal(int number, siginfo_t *info, void *context)
{
#if defined(__x86_64__)
    interrupted = (uintptr_t)((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP];
#elif defined(__aarch64__)
    interrupted = ((ucontext_t *)context)->uc_mcontext.pc;
#endif
    recurse(2);
    interrupted = 0;
}

static FRAME void signal_self(int flags)
{
    static char other_stack[1 << 16];
    sigaltstack(&(stack_t){.ss_sp = other_stack, .ss_size = sizeof other_stack}, NULL);
    sigaction(SIGUSR1, &(struct sigaction){.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | flags}, NULL);
    raise(SIGUSR1);
    NO_TAIL_CALL();
}

static void *visit_all(void *result)
{
    for (volatile size_t round = 1; round <= 2; round++) {
        recurse(40);
        variable(round);
        variable(1000 * round);
        realigned(round);
        huge();
        qsort((char[]){"cab"}, 3, 1, compare);
        dl_iterate_phdr(in_loader_callback, NULL);
        signal_self(0);
        signal_self(SA_ONSTACK);
    }
    return result;
}

__attribute__((constructor, destructor)) static void outside_main(void)
{
    witness();
}

/* Its call is its last instruction, so the return address lies in another function. */
static FRAME _Noreturn void leave(void)
{
    exit(0);
}

int main(void)
{
    pthread_t thread;
    visit_all(NULL);
    pthread_create(&thread, NULL, visit_all, NULL);
    pthread_join(thread, NULL);
    leave();
}
