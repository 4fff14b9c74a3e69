/* handlers fork|exit: a timer's handler forks 30 times, or exits, wherever it finds the program. */
#include "tests/programs/hazards/hazard.h"

static volatile sig_atomic_t forks;
static volatile sig_atomic_t is_child;

static void set_alarm(void)
{
    struct itimerval once = {{0, 0}, {0, 300 + 11 * forks}};
    CHECK(setitimer(ITIMER_REAL, &once, NULL) == 0);
}

static void fork_here(int number)
{
    (void)number;
    pid_t child = fork();
    is_child = child == 0;
    if (is_child)
        return;
    await_success(child);
    if (++forks < 30)
        set_alarm();
}

static void exit_here(int number)
{
    exit(number); /* NOLINT(bugprone-signal-handler): the hazard itself */
}

static void at_exit(void)
{
    plant(39, 100);
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    atexit(at_exit);
    plant(35, 1);
    handle_signal(SIGALRM, is(argv[1], "fork") ? fork_here : exit_here);
    set_alarm();
    while (forks < 30 && !is_child)
        plant(35, 1);
    plant(is_child ? 41 : 37, 1000);
    return 0;
}
