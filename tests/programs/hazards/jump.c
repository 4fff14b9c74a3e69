/* jump inside|timer|stacks: leaves malloc by longjmp from a signal handler: from its middle, at any moment,
 * or at any moment while every stack is new. Then this thread and another go on allocating. */
#include <setjmp.h>

#include "tests/programs/hazards/hazard.h"

static sigjmp_buf landing;
static volatile sig_atomic_t jumps;

static void leave(int number)
{
    siglongjmp(landing, number);
}

/* The bits of `path` choose the callers. */
static void plant_along(uint32_t path, int depth, size_t size)
{
    if (depth == 0)
        plant(size, 1);
    else if (path & 1)
        plant_along(path >> 1, depth - 1, size);
    else
        plant_along(path / 2, depth - 1, size);
}

static void plant_paths(uint32_t first, uint32_t end, size_t size)
{
    for (uint32_t path = first; path != end; path++)
        plant_along(path, 24, size);
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    handle_signal(SIGUSR1, leave);
    handle_signal(SIGALRM, leave);
    if (sigsetjmp(landing, 1))
        jumps++;
    if (jumps < 100 && is(argv[1], "inside"))
        plant(3009, 1);
    if (jumps < 100) {
        struct itimerval once = {{0, 0}, {0, 50 + 7 * jumps}};
        CHECK(setitimer(ITIMER_REAL, &once, NULL) == 0);
        if (is(argv[1], "stacks"))
            plant_paths((uint32_t)jumps << 16, 0, 35);
        for (;;)
            plant(35, 1);
    }
    if (is(argv[1], "stacks"))
        plant_paths(0, 1000, 41);
    pthread_join(start_thread(plant_many, 37), NULL);
    plant(39, MANY);
    puts("done");
    return 0;
}
