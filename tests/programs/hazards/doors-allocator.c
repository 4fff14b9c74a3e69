/* An allocator with string functions and sized frees of its own. With BYPASSING they pass by malloc and free.
 * With NESTING they call malloc, and free calls a sized free. */
#include "tests/programs/hazards/hazard.h"

void *__libc_malloc(size_t size);
void __libc_free(void *block);

#ifdef BYPASSING
#define ALLOCATE __libc_malloc
#define RELEASE __libc_free
#else
#define ALLOCATE malloc
#define RELEASE(block) free_sized(block, 0)
#endif

void *malloc(size_t size)
{
    return __libc_malloc(size);
}

void free_sized(void *block, size_t size)
{
    (void)size;
    __libc_free(block);
}

void free(void *block)
{
    RELEASE(block);
}

void free_aligned_sized(void *block, size_t alignment, size_t size)
{
    (void)alignment, (void)size;
    RELEASE(block);
}

static char *copy_of(const char *string, size_t length)
{
    char *copy = ALLOCATE(length + 1);
    copy[length] = '\0';
    return memcpy(copy, string, length);
}

char *strndup(const char *string, size_t most)
{
    return copy_of(string, strnlen(string, most));
}

char *strdup(const char *string)
{
    return copy_of(string, strlen(string));
}

char *realpath(const char *path, char *resolved)
{
    return resolved ? memcpy(resolved, path, strlen(path) + 1) : copy_of(path, strlen(path));
}
