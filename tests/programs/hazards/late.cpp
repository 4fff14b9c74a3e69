/* Allocates in every kind of code that runs as a thread or the process ends. */
#include "tests/programs/hazards/hazard.h"

extern "C" void *early_block;

namespace
{
struct Planter {
    size_t size;
    ~Planter()
    {
        plant(size, 10);
    }
};

Planter at_process_end{3003};
thread_local Planter at_thread_end{3004};
pthread_key_t key;

/* Sets the key again, so as to run in each round of destructors. */
void destroy_key(void *rounds_left)
{
    plant(3005, 10);
    pthread_setspecific(key, reinterpret_cast<void *>(reinterpret_cast<uintptr_t>(rounds_left) - 1));
}

void *work(void *)
{
    pthread_setspecific(key, reinterpret_cast<void *>(4));
    return &at_thread_end;
}
} // namespace

int main()
{
    free(early_block);
    atexit([] { plant(3006, 10); });
    pthread_key_create(&key, destroy_key);
    pthread_join(start_thread(work, 0), nullptr);
    puts("done");
}
