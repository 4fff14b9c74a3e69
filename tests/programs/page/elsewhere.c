/* Keeps far more in a mapping than in malloc's blocks, and some in a pool. With an argument, it then says
 * "ready" and goes on allocating and freeing for a minute. */
#include <heaptrace/annotate.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { ARENA_BYTES = 48 << 20, BLOCKS = 20000, SLOT_BYTES = 64 };

static void *blocks[BLOCKS];

static char *map_arena(void)
{
    char *arena = mmap(NULL, ARENA_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (arena == MAP_FAILED)
        exit(1);
    return memset(arena, 1, ARENA_BYTES);
}

static void take_slots(char *arena)
{
    for (size_t i = 0; i < 100; i++)
        heaptrace_pool_alloc("slots", arena + i * SLOT_BYTES, SLOT_BYTES);
}

static void renew(size_t i)
{
    free(blocks[i / 2]);
    blocks[i / 2] = NULL;
    blocks[i] = realloc(malloc(40), 100 + i % 300);
}

int main(int count, char **arguments)
{
    (void)arguments;
    take_slots(map_arena());
    for (size_t i = 0; i < BLOCKS; i++)
        renew(i);
    size_t rounds = count > 1 ? 60000 : 0;
    if (rounds && write(STDOUT_FILENO, "ready\n", 6) < 0)
        return 1;
    for (size_t i = 0; i < rounds; i++) {
        free(blocks[i % BLOCKS]);
        blocks[i % BLOCKS] = malloc(100);
        usleep(1000);
    }
    usleep(300000);
    return 0;
}
