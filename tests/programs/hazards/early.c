/* Allocates before main: with PREINIT, even before the C library has set up the environment. */
#include "tests/programs/hazards/hazard.h"

extern void *early_block;

#ifdef PREINIT
static void before_everything(void)
{
    plant(3003, 5);
}

__attribute__((used, section(".preinit_array"))) static void (*const preinit)(void) = before_everything;
#endif

int main(void)
{
    free(early_block);
    puts("done");
    return 0;
}
