/* A plugin whose blocks cross to and from its host. */
#include "tests/programs/hazards/hazard.h"

void *plugin_allocate(size_t size)
{
    return malloc(size);
}

void plugin_free(void *block)
{
    free(block);
}
