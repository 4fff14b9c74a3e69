/* many STACKS [kill]: allocates 12345 bytes from that many distinct stacks, and then from each again. */
#include <signal.h>
#include <stdlib.h>

enum { BITS = 17 };

static void branch(long path, int left)
{
    if (left == 0)
        free(malloc(12345));
    else if (path & 1)
        branch(path / 2, left - 1);
    else
        branch(path >> 1, left - 1);
}

int main(int argc, char **argv)
{
    long count = strtol(argv[1], NULL, 10);
    for (long i = 0; i < 2 * count; i++)
        branch(i % count, BITS);
    if (argc > 2)
        raise(SIGKILL);
}
