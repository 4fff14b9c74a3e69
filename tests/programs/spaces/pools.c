/* A bump allocator that tells heaptrace of its blocks. It is C and C++, and a program or a library. */
#include <heaptrace/annotate.h>
#include <stdio.h>
#include <stdlib.h>

static char memory[1 << 16];
static size_t used;

static __attribute__((noinline)) void *pool_take(size_t size)
{
    void *block = size <= sizeof memory - used ? memory + used : NULL;
    used += block ? (size + 15) / 16 * 16 : 0;
    heaptrace_pool_alloc("packets", block, size);
    return block;
}

#ifdef __cplusplus
extern "C"
#endif
    int
    use_pools(void);

int use_pools(void)
{
    void *volatile plain = malloc(10);
    void *first = pool_take(1000);
    int i;
    for (i = 0; i < 9; i++)
        pool_take(100);
    heaptrace_pool_free("packets", first);
    heaptrace_pool_free("packets", NULL);
    heaptrace_mark("full");
    heaptrace_pool_alloc("malloc", memory, 7);
    heaptrace_pool_reset("packets");
    used = 0;
    pool_take(sizeof memory + 1);
    pool_take(50);
    free(plain);
    return printf("%u bytes are used\n", (unsigned)used) < 0;
}

#ifndef AS_LIBRARY
int main(void)
{
    return use_pools();
}
#endif
