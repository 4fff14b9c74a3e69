/* Leaves 1001 and 1002 bytes from two functions that have the same instructions, for a linker to fold. With
 * -DPART=1 or 2 it is only that half of the program. */
#include <stdlib.h>

#ifndef FIRST
#define FIRST first
#define SECOND second
#endif

extern void *volatile kept;
void FIRST(size_t size);
void SECOND(size_t size);

#if PART != 2
__attribute__((noinline)) void FIRST(size_t size)
{
    kept = malloc(size); /* line of first */
}
#endif

#if PART != 1
void *volatile kept;

__attribute__((noinline)) void SECOND(size_t size)
{
    kept = malloc(size); /* line of second */
}

int main(void)
{
    FIRST(1001);
    SECOND(1002);
}
#endif
