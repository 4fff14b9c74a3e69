/* keeps small|large: keeps known amounts, each from a function of its own. */
#include <stdlib.h>
#include <string.h>

void *volatile kept;

static void tiny(void)
{
    kept = malloc(16);
}

static void huge(void)
{
    kept = malloc(1 << 20);
}

static void mix_short(void)
{
    kept = malloc(192);
}

static void mix_long(void)
{
    kept = malloc(8000);
}

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "large") == 0) {
        for (int i = 0; i < 100; i++)
            huge();
        return 0;
    }
    for (int i = 0; i < 100000; i++)
        tiny();
    /* The period is 8K, so a fixed stride of that size would see only one of the two. */
    for (int i = 0; i < 5000; i++) {
        mix_short();
        mix_long();
    }
    return 0;
}
