/* jump inside|timer: leaves malloc by longjmp from a signal handler, from its middle or at any moment.
 * Then this thread and another go on allocating. */
#include <setjmp.h>

#include "tests/programs/hazards/hazard.h"

static sigjmp_buf landing;
static volatile sig_atomic_t jumps;

static void leave(int number)
{
    siglongjmp(landing, number);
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
        for (;;)
            plant(35, 1);
    }
    pthread_join(start_thread(plant_many, 37), NULL);
    plant(39, MANY);
    puts("done");
    return 0;
}
