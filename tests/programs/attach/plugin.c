/* Its constructor makes a block of 7,006 bytes, and its function one of 7,007. */
#include <stdlib.h>

#ifndef PLANT
#define PLANT plant_in_plugin
#endif

__attribute__((constructor)) static void start(void)
{
    free(malloc(7006));
}

__attribute__((noinline)) static void PLANT(void)
{
    free(malloc(7007));
}

void plugin_plant(void)
{
    PLANT();
}
