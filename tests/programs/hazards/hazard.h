/* What the hazard programs share. A test finds a program's calls by their sizes, which nothing else uses. */
#ifndef HT_TESTS_HAZARD_H
#define HT_TESTS_HAZARD_H

#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <string.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/unit/check.h"

/* More calls than the recorder's queue or one chunk of the trace can hold. */
enum { MANY = 50000 };

static inline void plant(size_t size, long count)
{
    while (count-- > 0) {
        void *block = malloc(size);
        CHECK(block);
        free(block);
    }
}

static inline pthread_t start_thread(void *(*work)(void *), uintptr_t argument)
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, work, (void *)argument) == 0);
    return thread;
}

static inline void *plant_many(void *size)
{
    plant((uintptr_t)size, MANY);
    return NULL;
}

static inline void await_success(pid_t child)
{
    int status;
    CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

/* Without SA_RESTART, so that system calls fail with EINTR. */
static inline void handle_signal(int number, void (*handler)(int))
{
    struct sigaction action;
    memset(&action, 0, sizeof action);
    action.sa_handler = handler;
    CHECK(sigaction(number, &action, NULL) == 0);
}

/* SIGALRM, again and again; 0 stops it. */
static inline void set_timer(long microseconds)
{
    struct itimerval timer = {{0, microseconds}, {0, microseconds}};
    CHECK(setitimer(ITIMER_REAL, &timer, NULL) == 0);
}

static inline bool is(const char *word, const char *other)
{
    return strcmp(word, other) == 0;
}

#endif
