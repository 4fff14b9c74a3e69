/* A malloc family for the executable that puts HEADER bytes before each block of the next allocator's. */
#include <dlfcn.h>
#include <string.h>

#ifndef HEADER
#define HEADER 16
#endif

static char *before(void *block)
{
    return block ? (char *)block - HEADER : NULL;
}

void *realloc(void *block, size_t size)
{
    static char *(*next)(void *, size_t);
    if (!next)
        *(void **)&next = dlsym(RTLD_NEXT, "realloc");
    return next(before(block), size + HEADER) + HEADER;
}

void *malloc(size_t size)
{
    return realloc(NULL, size);
}

void *calloc(size_t count, size_t size)
{
    return memset(realloc(NULL, count * size), 0, count * size);
}

/* The count keeps the call from being a jump, after which the caller would still seem to be the loader. */
void free(void *block)
{
    static void (*next)(void *);
    static volatile size_t count;
    if (!next)
        *(void **)&next = dlsym(RTLD_NEXT, "free");
    next(before(block));
    count++;
}
