/* shallow STEPS: does little but call malloc and free, from a few shallow stacks, on a heap that stays in the
 * cache. */
#include <stdlib.h>

enum { KEPT = 64 };

int main(int argc, char **argv)
{
    static void *volatile kept[KEPT];
    long steps = argc > 1 ? atol(argv[1]) : 0;
    for (long step = 0; step < steps; step++) {
        free(kept[step % KEPT]);
        kept[step % KEPT] = step % 3 ? malloc(16 + (size_t)step % 100) : malloc(200);
    }
    for (int i = 0; i < KEPT; i++)
        free(kept[i]);
    return 0;
}
