/* Leaves blocks from known functions and lines. A stripped build keeps only the name `exported`, which
 * lies just before `hidden`. */
#include <stdlib.h>
#include <string.h>

void *volatile kept;

__attribute__((noinline)) void exported(void)
{
    kept = malloc(1001); /* line of exported */
}

static inline __attribute__((always_inline)) void inlined(void)
{
    kept = malloc(1002); /* line of inlined */
}

static __attribute__((noinline)) void hidden(void)
{
    kept = NULL;
    inlined(); /* line of hidden */
}

int main(void)
{
    exported();
    hidden(); /* line of main */
    kept = strdup("seventeen letters");
#ifdef CHANGED
    kept = malloc(1003);
#endif
}
