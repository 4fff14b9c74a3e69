/* waiting HOW: prints "ready", and waits in that way. SIGUSR1 ends the wait, and it then prints "woken". */
#include <errno.h>
#include <link.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <time.h>
#include <ucontext.h>

#include "tests/programs/hazards/hazard.h"

static volatile sig_atomic_t woken;

static void wake(int number)
{
    woken = number;
}

static void say(const char *word)
{
    dprintf(1, "%s\n", word);
}

/* SIGUSR1 is blocked but for the wait, which must end once, and only for that signal. */
static void wait_for_signal(void)
{
    sigset_t none, now;
    sigemptyset(&none);
    say("ready");
    CHECK(ppoll(NULL, 0, NULL, &none) == -1 && errno == EINTR && woken);
    sigprocmask(SIG_SETMASK, NULL, &now);
    CHECK(sigismember(&now, SIGUSR1) && !sigismember(&now, SIGTERM));
}

static void wait_in_handler(int number)
{
    (void)number;
    wait_for_signal();
}

static int wait_in_loader(struct dl_phdr_info *info, size_t size, void *unused)
{
    (void)info, (void)size, (void)unused;
    wait_for_signal();
    return 1;
}

static void wait_on_own_stack(void)
{
    ucontext_t home, fiber;
    getcontext(&fiber);
    fiber.uc_stack = (stack_t){.ss_sp = malloc(16384), .ss_size = 16384};
    fiber.uc_link = &home;
    makecontext(&fiber, wait_for_signal, 0);
    swapcontext(&home, &fiber);
}

/* The kernel keeps the time that is left, so this shows whether the same sleep went on. */
static void sleep_through(void)
{
    struct timespec left = {0};
    say("ready");
    CHECK(nanosleep(&(struct timespec){.tv_sec = 1000}, &left) == -1 && woken);
    dprintf(1, "%ld\n", (1000 - left.tv_sec) * 1000 - left.tv_nsec / 1000000);
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY, 0, 0, 0);
    signal(SIGUSR1, wake);
    sigaction(SIGUSR2, &(struct sigaction){.sa_handler = wait_in_handler, .sa_flags = SA_RESTART}, NULL);
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGUSR1);
    if (!is(argv[1], "sleep"))
        sigprocmask(SIG_BLOCK, &blocked, NULL);
    if (is(argv[1], "sleep"))
        sleep_through();
    else if (is(argv[1], "handler"))
        raise(SIGUSR2);
    else if (is(argv[1], "loader"))
        dl_iterate_phdr(wait_in_loader, NULL);
    else if (is(argv[1], "fork"))
        CHECK(pthread_atfork(wait_for_signal, NULL, NULL) == 0 && (fork() || (_exit(0), 0)));
    else if (is(argv[1], "fiber"))
        wait_on_own_stack();
    else if (is(argv[1], "allocator"))
        say("ready"), free(malloc(4242)); /* under slow-allocator.c */
    else
        wait_for_signal();
    say("woken");
}
