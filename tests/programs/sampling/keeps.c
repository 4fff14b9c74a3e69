/* keeps small|large|level: keeps known amounts, each from a function of its own. */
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

/* Holds 2,000,000 bytes, and replaces them 100 times. */
static void level(void)
{
    static void *held[2000];
    for (int i = 0; i < 2000 * 101; i++) {
        free(held[i % 2000]);
        held[i % 2000] = malloc(1000);
    }
}

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "level") == 0) {
        level();
        return 0;
    }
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
