/* Threads allocate with a cancellation pending, which must wait for a real cancellation point. */
#include <stdatomic.h>

#include "tests/programs/hazards/hazard.h"

static atomic_int finished;

static void clean_up(void *unused)
{
    (void)unused;
    plant(3002, 1);
}

static void *work(void *unused)
{
    pthread_cleanup_push(clean_up, NULL);
    pthread_cancel(pthread_self());
    plant(3001, MANY);
    finished++;
    pthread_testcancel();
    pthread_cleanup_pop(0);
    return unused;
}

int main(void)
{
    pthread_t threads[] = {start_thread(work, 0), start_thread(work, 0), start_thread(work, 0)};
    for (size_t i = 0; i < HT_COUNT(threads); i++) {
        void *result;
        CHECK(pthread_join(threads[i], &result) == 0 && result == PTHREAD_CANCELED);
    }
    printf("%d finished\n", finished);
    return 0;
}
