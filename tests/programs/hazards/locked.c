/* Locks all its memory under the usual limit of 8 MiB, then uses nearly half of that for its heap. */
#include <sys/mman.h>
#include <sys/resource.h>

#include "tests/programs/hazards/hazard.h"

int main(void)
{
    enum { NOBODY = 65534, BLOCKS = 40000 };
    if (setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){8 << 20, 8 << 20}) != 0 ||
        (getuid() == 0 && setuid(NOBODY) != 0) || mlockall(MCL_CURRENT | MCL_FUTURE) != 0)
        return 1;
    void **newest = NULL;
    for (int i = 0; i < BLOCKS; i++) {
        void **block = malloc(64);
        CHECK(block);
        *block = newest;
        newest = block;
    }
    for (void **older; newest; newest = older) {
        older = *newest;
        free(newest);
    }
    return 0;
}
