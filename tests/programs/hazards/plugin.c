/* A plugin whose blocks cross to and from its host. */
#include "tests/programs/hazards/hazard.h"

_Thread_local int plugin_calls;

void *plugin_allocate(size_t size)
{
    plugin_calls++;
    return malloc(size);
}

void plugin_free(void *block)
{
    free(block);
}
