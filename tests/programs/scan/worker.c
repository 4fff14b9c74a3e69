/* worker MODE: loses 1,000 bytes, starts its threads, and then answers each line of its input with "alive".
 * Anything else that it prints is harm that a scan has done. */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

enum { THREADS = 3, CHILDREN = 16 };

void *volatile sink;

/* Far down the stack, since the next thread inherits that with all that is left on it. */
static void *lose(void *unused)
{
    volatile char room[1 << 15] = {0};
    sink = malloc(1000U + (size_t)room[0]);
    sink = NULL;
    return unused;
}

/* The array is all that holds its children, also while realloc moves it. */
static void *churn(void *unused)
{
    void **array = calloc(CHILDREN, sizeof *array);
    for (size_t step = 0;; step++) {
        free(array[step % CHILDREN]);
        array[step % CHILDREN] = malloc(1 + step % 300);
        void **moved = realloc((void *)array, (CHILDREN + step * 7919 % 40000) * sizeof *array);
        array = moved ? moved : array;
        if (step % 500 == 0)
            usleep(1000);
    }
    return unused;
}

static void *do_nothing(void *unused)
{
    return unused;
}

static void run_thread(void *(*body)(void *))
{
    pthread_t thread;
    pthread_create(&thread, NULL, body, NULL);
    pthread_join(thread, NULL);
}

static void *start_threads(void *unused)
{
    for (;;)
        run_thread(do_nothing);
    return unused;
}

/* A thread that waits for its child of vfork cannot be stopped, so a scanner waits with the others stopped.
 */
static void *hold_up(void *unused)
{
    pid_t parent = getpid();
    if (vfork() == 0) {             /* NOLINT(clang-analyzer-security.insecureAPI.vfork) */
        while (getppid() == parent) /* NOLINT(clang-analyzer-unix.Vfork) */
            usleep(10000);
        _exit(EXIT_SUCCESS);
    }
    return unused;
}

static void *answer(void *unused)
{
    int poller = epoll_create1(0);
    struct epoll_event event = {.events = EPOLLIN};
    epoll_ctl(poller, EPOLL_CTL_ADD, STDIN_FILENO, &event);
    for (char line[64];; puts("alive")) {
        if (epoll_wait(poller, &event, 1, -1) != 1)
            puts("epoll_wait was interrupted");
        if (read(STDIN_FILENO, line, sizeof line) <= 0)
            exit(EXIT_SUCCESS);
    }
    return unused;
}

int main(int count, char **arguments)
{
    const char *mode = arguments[count - 1];
    pthread_t thread;
    setvbuf(stdout, NULL, _IOLBF, 0);
    run_thread(lose);
    if (strcmp(mode, "busy") == 0) {
        for (int i = 0; i < THREADS; i++)
            pthread_create(&thread, NULL, churn, NULL);
        pthread_create(&thread, NULL, start_threads, NULL);
    } else if (strcmp(mode, "held-up") == 0) {
        pthread_create(&thread, NULL, hold_up, NULL);
    } else if (strcmp(mode, "debugged") == 0) {
        ptrace(PTRACE_TRACEME, 0, NULL, NULL);
    } else if (strcmp(mode, "headless") == 0) {
        pthread_create(&thread, NULL, answer, NULL);
    }
    printf("%d\n", getpid());
    if (strcmp(mode, "headless") == 0)
        pthread_exit(NULL);
    answer(NULL);
}
