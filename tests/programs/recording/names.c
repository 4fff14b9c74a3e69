/* Threads that get their names in every way. Each ends at once. */
#include <sys/prctl.h>

#include "tests/programs/hazards/hazard.h"

static pthread_barrier_t named;

static void *allocate(void *unused)
{
    plant(1, 1);
    return unused;
}

static void *name_itself(void *unused)
{
    plant(1, 1);
    CHECK(prctl(PR_SET_NAME, "by-prctl") == 0);
    return unused;
}

static void *await_name(void *unused)
{
    pthread_barrier_wait(&named);
    return allocate(unused);
}

int main(void)
{
    pthread_barrier_init(&named, NULL, 2);
    pthread_join(start_thread(allocate, 0), NULL);
    pthread_join(start_thread(name_itself, 0), NULL);
    pthread_t other = start_thread(await_name, 0);
    CHECK(pthread_setname_np(other, "by-other") == 0);
    pthread_barrier_wait(&named);
    pthread_join(other, NULL);
    CHECK(pthread_setname_np(pthread_self(), "chief") == 0);
    pthread_join(start_thread(allocate, 0), NULL);
    return 0;
}
