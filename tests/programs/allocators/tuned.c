/* tuned [trim|mallopt]: frees 24 MiB below a block that stays. glibc keeps them, unless it is told to trim or
 * to map each block apart. */
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCKS = 384, BLOCK_BYTES = 64 << 10 };

int main(int argc, char **argv)
{
    const char *way = argc > 1 ? argv[1] : "";
    if (strcmp(way, "mallopt") == 0)
        mallopt(M_MMAP_THRESHOLD, BLOCK_BYTES / 2);
    void *blocks[BLOCKS];
    for (int i = 0; i < BLOCKS; i++)
        blocks[i] = memset(malloc(BLOCK_BYTES), 1, BLOCK_BYTES);
    for (int i = 0; i < BLOCKS - 1; i++)
        free(blocks[i]);
    if (strcmp(way, "trim") == 0)
        malloc_trim(0);
    return 0;
}
