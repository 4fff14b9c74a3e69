/* Forks 20 times while two threads allocate, with fork handlers that allocate too. */
#include <stdatomic.h>

#include "tests/programs/hazards/hazard.h"

static atomic_bool finished;

static void before_fork(void)
{
    plant(3002, 1);
}

static void in_parent(void)
{
    plant(3003, 1);
}

static void in_child(void)
{
    plant(3004, 1);
}

/* Handlers run in an order that depends on whether they were set before the recorder's, or after. */
static void set_handlers(void)
{
    CHECK(pthread_atfork(before_fork, in_parent, in_child) == 0);
}

__attribute__((used, section(".preinit_array"))) static void (*const preinit)(void) = set_handlers;

static void *work(void *unused)
{
    plant(3001, MANY);
    for (int round = 0; !finished && round < 1000; round++)
        plant(64, 100);
    return unused;
}

int main(void)
{
    set_handlers();
    void *inherited = malloc(3006);
    pthread_t threads[] = {start_thread(work, 0), start_thread(work, 0)};
    for (int i = 0; i < 20; i++) {
        pid_t child = fork();
        if (child == 0) {
            free(inherited);
            plant(3005, 100);
            exit(0);
        }
        await_success(child);
    }
    finished = true;
    for (size_t i = 0; i < HT_COUNT(threads); i++)
        pthread_join(threads[i], NULL);
    free(inherited);
    puts("done");
    return 0;
}
