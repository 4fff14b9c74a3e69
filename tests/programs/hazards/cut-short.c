/* cut-short kill|exit MICROSECONDS: ends that long after its threads start to allocate. Thread N counts
 * its returned calls, all on blocks of 3001 + N bytes, in the Nth number of the file ./counts. */
#include <fcntl.h>
#include <stdatomic.h>
#include <sys/mman.h>

#include "tests/programs/hazards/hazard.h"

enum { THREADS = 4 };

static _Atomic uint64_t *counts;

static void *work(void *argument)
{
    uintptr_t n = (uintptr_t)argument;
    for (;;) {
        void *block = malloc(3001 + n);
        counts[n]++;
        void *moved = realloc(block, 3001 + n);
        counts[n]++;
        free(moved);
        counts[n]++;
    }
    return NULL;
}

int main(int argc, char **argv)
{
    CHECK(argc == 3);
    int file = open("counts", O_RDWR | O_CREAT | O_TRUNC, 0600);
    CHECK(ftruncate(file, THREADS * sizeof *counts) == 0);
    counts = mmap(NULL, THREADS * sizeof *counts, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    CHECK(counts != MAP_FAILED);
    for (uintptr_t n = 0; n < THREADS; n++)
        start_thread(work, n);
    usleep((useconds_t)strtoul(argv[2], NULL, 10));
    if (is(argv[1], "kill"))
        raise(SIGKILL);
    return 0;
}
