/* One program of a test suite. With LEAK set, the one that is named test_codec forgets two blocks. */
#include <stdlib.h>
#include <string.h>

static void *volatile block;

static void run_case(int leaks)
{
    block = malloc(300); /* FIRST */
    if (!leaks)
        free(block);
    block = malloc(500); /* SECOND */
    if (!leaks)
        free(block);
}

int main(int argc, char **argv)
{
    run_case(argc && getenv("LEAK") && strstr(argv[0], "test_codec"));
    return 0;
}
