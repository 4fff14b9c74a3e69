/* An allocator that a signal handler may enter or leave at any point: it never reuses memory. A request
 * for 3009 bytes raises SIGUSR1 from inside. */
#include <stdatomic.h>

#include "tests/programs/hazards/hazard.h"

enum { HEADER = 16 };

static _Alignas(HEADER) char arena[1 << 29];
static atomic_size_t used;

static void *take(size_t size)
{
    size_t start = atomic_fetch_add(&used, HEADER + ht_round_up(size, HEADER));
    CHECK(start + HEADER + size <= sizeof arena);
    return arena + start + HEADER;
}

void *malloc(size_t size)
{
    if (size == 3009)
        raise(SIGUSR1);
    return take(size);
}

void *calloc(size_t count, size_t size)
{
    return take(count * size);
}

/* What lies beyond the old block's end is copied too, which does no harm. */
void *realloc(void *old, size_t size)
{
    void *block = take(size);
    return old ? memmove(block, old, size) : block;
}

void free(void *block)
{
    (void)block;
}
