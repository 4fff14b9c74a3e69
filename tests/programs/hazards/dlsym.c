/* Resizes and frees the blocks that the first call of dlsym made. */
#include <dlfcn.h>

#include "tests/programs/hazards/hazard.h"

extern char *dlsym_blocks[2];

int main(void)
{
    plant(3001, 3);
    CHECK(dlsym(RTLD_DEFAULT, "puts"));
    char *grown = realloc(dlsym_blocks[0], 100000);
    puts(grown);
    free(grown);
    free(dlsym_blocks[1]);
    return 0;
}
