/* A plugin whose operators put a header before each block. One delete is inlined, as a compiler may do. */
#include <new>

#include "tests/programs/hazards/hazard.h"

enum { HEADER = 16 };

void *operator new(size_t size)
{
    char *header = static_cast<char *>(malloc(size + HEADER));
    return header + HEADER;
}

void operator delete(void *block) noexcept
{
    free(static_cast<char *>(block) - HEADER);
}

extern "C" void *plugin_allocate(size_t size)
{
    free(static_cast<char *>(operator new(3001)) - HEADER);
    return malloc(size);
}

extern "C" void plugin_free(void *block)
{
    free(block);
}
