/* Leaves 1001 bytes from a function that has an inner name and a public one, as glibc's have. */
#include <stdlib.h>

void *volatile kept;

static void inner_make(void)
{
    kept = malloc(1001); /* line of make */
}

void make(void) __attribute__((alias("inner_make")));

int main(void)
{
    make();
}
