/* Allocates a mebibyte for each byte that it reads, and frees it at once if that is a t. */
#include <stdlib.h>
#include <unistd.h>

static void *volatile kept;

static void grow_cache(void)
{
    kept = malloc(1 << 20);
}

static void grow_briefly(void)
{
    grow_cache();
    free(kept);
}

int main(void)
{
    for (char byte; read(STDIN_FILENO, &byte, 1) == 1;)
        if (byte == 't')
            grow_briefly();
        else
            grow_cache();
    return 0;
}
