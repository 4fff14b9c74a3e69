/* shapes dense|pairs|wrapped|thinned: leaves a heap of that shape at exit. */
#include <stdlib.h>
#include <string.h>

enum { COUNT = 2000, SCRATCH_SIZE = 4000 };

static void *kept[3 * COUNT], *scratch[COUNT];

static void *make_key(void)
{
    return malloc(24);
}

static void *make_value(void)
{
    return malloc(100);
}

static void *make_scratch(void)
{
    return malloc(SCRATCH_SIZE);
}

static void *xmalloc(size_t size)
{
    return malloc(size);
}

static void *wrapped_key(void)
{
    return xmalloc(24);
}

static void *wrapped_scratch(void)
{
    return xmalloc(SCRATCH_SIZE);
}

static void *make_node(size_t size)
{
    return malloc(size);
}

int main(int argc, char **argv)
{
    const char *shape = argc > 1 ? argv[1] : "";
    for (int i = 0; i < COUNT; i++) {
        if (strcmp(shape, "wrapped") == 0) {
            scratch[i] = wrapped_scratch();
            kept[i] = wrapped_key();
        } else if (strcmp(shape, "thinned") == 0) {
            scratch[i] = make_node(SCRATCH_SIZE);
            kept[i] = make_node(24);
        } else {
            scratch[i] = strcmp(shape, "pairs") == 0 ? make_scratch() : NULL;
            kept[i] = make_key();
            kept[COUNT + i] = make_value();
        }
    }
    for (int i = 0; i < COUNT; i++)
        free(scratch[i]);
    return 0;
}
