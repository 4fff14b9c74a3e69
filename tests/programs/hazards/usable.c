/* Prints the usable size of a block, which glibc's debugging allocator keeps exact. */
#include <malloc.h>

#include "tests/programs/hazards/hazard.h"

int main(void)
{
    void *block = malloc(3001);
    printf("%zu bytes\n", malloc_usable_size(block));
    free(block);
    return 0;
}
