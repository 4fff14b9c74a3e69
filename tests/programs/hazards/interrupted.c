/* Allocates under a storm of timer signals and ending children. */
#include "tests/programs/hazards/hazard.h"

static void ignore(int number)
{
    (void)number;
}

int main(void)
{
    handle_signal(SIGALRM, ignore);
    handle_signal(SIGCHLD, ignore);
    set_timer(100);
    pthread_t worker = start_thread(plant_many, 3002);
    for (int i = 0; i < 50; i++) {
        if (fork() == 0)
            _exit(0);
        plant(3001, MANY / 10);
    }
    pthread_join(worker, NULL);
    set_timer(0);
    puts("done");
    return 0;
}
