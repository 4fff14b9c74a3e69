/* Replaces blocks at random, from some 30,000 stacks. All pass through either serve or load. */
#include <stdlib.h>

enum { SLOTS = 5000, ROUNDS = 60000, DEPTH = 14 };

static void *slots[SLOTS];

static void descend(unsigned path, unsigned depth);

static void go_left(unsigned path, unsigned depth)
{
    descend(path, depth);
}

static void go_right(unsigned path, unsigned depth)
{
    descend(path, depth);
}

static void descend(unsigned path, unsigned depth)
{
    if (depth > 0) {
        (path % 2 ? go_left : go_right)(path / 2, depth - 1);
        return;
    }
    void **slot = &slots[random() % SLOTS];
    free(*slot);
    *slot = malloc(1 + (size_t)random() % 300);
}

static void serve(void)
{
    descend((unsigned)random(), DEPTH);
}

static void load(void)
{
    descend((unsigned)random(), DEPTH);
}

int main(void)
{
    for (unsigned round = 0; round < ROUNDS; round++)
        (round % 3 ? serve : load)();
    return 0;
}
