/* A heap that is easy to find one's way in, with names that look like markup. At the peak, the lowest 6 MB
 * are the main thread's atlas, and the 2 MB above them a worker's pairs. */
#include <cstdlib>
#include <pthread.h>
#include <unistd.h>
#include <utility>
#include <vector>

static void *kept;

static void *load_atlas()
{
    return malloc(6000000);
}

static void forget_note()
{
    kept = malloc(5000);
}

static void churn()
{
    for (int i = 0; i < 3000; i++)
        free(malloc(24));
}

template <typename Table> static void fill_table(Table &table)
{
    table.reserve(250000);
}

static void *work(void *)
{
    pthread_setname_np(pthread_self(), "</script><b>");
    std::vector<std::pair<int, int>> pairs;
    fill_table(pairs);
    churn();
    return nullptr;
}

int main()
{
    forget_note();
    usleep(11000); // A trace within one tick of the clock would have no axis of time.
    void *atlas = load_atlas();
    pthread_t worker;
    pthread_create(&worker, nullptr, work, nullptr);
    pthread_join(worker, nullptr);
    free(atlas);
    churn();
}
