/* A handful of calls, and no stdio, so that every event is known. */
#include <stdint.h>
#include <stdlib.h>

int main(void)
{
    volatile size_t too_much = SIZE_MAX;
    void *first = malloc(10);
    void *second = calloc(4, 5);
    free(first);
    free(NULL);
    void *third = realloc(NULL, 6);
    void *grown = realloc(second, 50);
    free(malloc(too_much));
    free(third);
    exit(grown ? 0 : 1);
}
