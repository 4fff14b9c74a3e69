/* Built with -DNAME and -DLOCALS, to make plugins whose code lies alike but whose frames differ. */
#include <stdlib.h>

#ifndef NAME
#define NAME unnamed
#define LOCALS 200
#endif

static void *NAME(size_t size)
{
    volatile char locals[LOCALS];
    locals[0] = 0;
    return malloc(size + locals[0]);
}

void *plugin_allocate(size_t size)
{
    return NAME(size);
}
