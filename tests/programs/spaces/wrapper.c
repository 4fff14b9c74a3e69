/* wrapper [count]: wraps mmap, maps 1 MiB and allocates much more. It can print how often its wrapper ran. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

static void *volatile kept;
static int calls;

void *mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
    static __typeof__(mmap) *next;
    if (!next)
        *(void **)&next = dlsym(RTLD_NEXT, "mmap");
    void *mapped = next(address, size, protection, flags, fd, offset);
    calls++;
    return mapped;
}

int main(int count, char **arguments)
{
    kept = malloc(100 << 20);
    kept = mmap(NULL, 1 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return count > 1 && printf("%s: %d\n", arguments[1], calls) < 0;
}
