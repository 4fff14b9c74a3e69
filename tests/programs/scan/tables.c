/* tables COUNT: loses that many tables of 8 bytes, each with a child of 1,111, and one buffer of 2,222. */
#include <stdlib.h>
#include <unistd.h>

void *volatile sink;

static void *make_child(void)
{
    return malloc(1111);
}

static void **make_table(void)
{
    return malloc(sizeof(void *));
}

int main(int count, char **arguments)
{
    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc) */
    for (long left = count > 1 ? strtol(arguments[1], NULL, 10) : 0; left > 0; left--)
        *make_table() = make_child();
    if (count > 1)
        sink = calloc(1, 2222);
    sink = NULL;
    if (count > 2)
        _exit(EXIT_SUCCESS);
    return EXIT_SUCCESS;
}
