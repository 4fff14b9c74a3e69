/* beside [global]: fills 8 MiB from malloc, 24 MiB of its own mapping, and maybe as much of a global array.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { HEAP_BYTES = 8 << 20, OWN_BYTES = 24 << 20 };

char table[OWN_BYTES], *block;

int main(int argc, char **argv)
{
    (void)argv;
    block = memset(malloc(HEAP_BYTES), 1, HEAP_BYTES);
    memset(mmap(NULL, OWN_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 1, OWN_BYTES);
    if (argc > 1)
        memset(table, 1, OWN_BYTES);
    return 0;
}
