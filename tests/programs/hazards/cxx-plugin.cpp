/* A C++ plugin for a C host. */
#include <new>

#include "tests/programs/hazards/hazard.h"

extern "C" void *plugin_allocate(size_t size)
{
    try {
        operator delete(operator new(SIZE_MAX / 4 - size));
    } catch (const std::bad_alloc &) {
        puts("bad_alloc");
    }
    operator delete(operator new(3001));
    return malloc(size);
}

extern "C" void plugin_free(void *block)
{
    free(block);
}
