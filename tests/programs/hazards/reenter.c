/* reenter inside|timer: a signal handler allocates while its thread is in malloc, or at any moment. Writes
 * how often to ./handled. */
#include "tests/programs/hazards/hazard.h"

static volatile sig_atomic_t handled;

static void allocate(int number)
{
    (void)number;
    plant(39, 1);
    handled++;
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    handle_signal(SIGUSR1, allocate);
    handle_signal(SIGALRM, allocate);
    if (is(argv[1], "inside"))
        plant(3009, 10);
    else
        set_timer(200);
    plant(37, 4L * MANY);
    set_timer(0);
    FILE *out = fopen("handled", "w");
    CHECK(out && fprintf(out, "%d\n", handled) > 0 && fclose(out) == 0);
    return 0;
}
