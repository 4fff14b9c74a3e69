/* A library that starts before the preloaded one, and ends after it. */
#include "tests/programs/hazards/hazard.h"

void *early_block;

__attribute__((constructor)) static void start(void)
{
    early_block = malloc(3001);
}

__attribute__((destructor)) static void end(void)
{
    plant(3002, MANY);
}
