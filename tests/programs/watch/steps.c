/* Allocates a mebibyte for each byte that it reads, and exits at the end of its input. */
#include <stdlib.h>
#include <unistd.h>

static void *volatile kept;

static void grow_cache(void)
{
    kept = malloc(1 << 20);
}

int main(void)
{
    for (char byte; read(STDIN_FILENO, &byte, 1) == 1;)
        grow_cache();
    return 0;
}
