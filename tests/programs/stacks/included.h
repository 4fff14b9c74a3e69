#include <stdlib.h>

static inline void *allocate(size_t size)
{
    return malloc(size);
}
