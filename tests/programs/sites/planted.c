/* Sites with known figures. Tests find each line by the name in its comment. -DLEAKS=N changes the leak. */
#include <stdlib.h>
#include <string.h>

#ifndef LEAKS
#define LEAKS 3
#endif

#define SITE __attribute__((noinline)) static void

static void *volatile kept;

SITE hold_peak(void)
{
    void *volatile blocks[10];
    for (int i = 0; i < 10; i++)
        blocks[i] = malloc(100000); /* peak */
    for (int i = 0; i < 10; i++)
        free(blocks[i]);
}

SITE leak(void)
{
    for (int i = 0; i < LEAKS; i++)
        kept = calloc(7, 100); /* leak */
}

SITE churn(void)
{
    for (int i = 0; i < 500; i++) {
        kept = malloc(24); /* temporary */
        free(kept);
    }
}

/* More bytes than any other site, but never much at once, and nothing temporary. */
SITE stream(void)
{
    void *volatile previous = NULL;
    for (int i = 0; i < 100; i++) {
        void *next = malloc(50000); /* bytes */
        free(previous);
        previous = next;
    }
    free(previous);
}

SITE copy_name(void)
{
    kept = strdup("eleven long"); /* strdup */
}

SITE pool_get(size_t size)
{
    kept = malloc(size); /* wrapper */
}

int main(void)
{
    leak();
    hold_peak();
    churn();
    stream();
    copy_name();
    pool_get(40); /* first use */
    pool_get(60); /* second use */
    return 0;
}
