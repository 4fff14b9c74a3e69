/* Takes its heap in advance, forbids the process any more memory, then makes a million live blocks. */
#include <malloc.h>
#include <sys/resource.h>

#include "tests/programs/hazards/hazard.h"

int main(void)
{
    mallopt(M_MMAP_MAX, 0);
    mallopt(M_TRIM_THRESHOLD, -1);
    plant(64 << 20, 1);
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){0, 0}) == 0);
    void **newest = NULL;
    for (int i = 0; i < 1000000; i++) {
        void **block = malloc(23);
        CHECK(block);
        *block = newest;
        newest = block;
    }
    while (newest) {
        void **older = *newest;
        free(newest);
        newest = older;
    }
    puts("done");
    return 0;
}
