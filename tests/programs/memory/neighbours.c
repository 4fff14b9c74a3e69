/* neighbours library PATH|file|zero|guard|stack: 16 MiB that the kernel's list of mappings makes look like
 * something else. All but `zero` put a mapping just below a block of malloc's, or exit with 77.
 *
 *   library   a library, whose zeroed variables are joined with the block; it fills 1.5 MiB of them
 *   file      a private, writable mapping of a file
 *   zero      no block, but a private mapping of /dev/zero
 *   guard     an inaccessible mapping
 *   stack     a guard and 2 MiB of a stack, which is joined with the block */
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MIB = 1 << 20, SIZE = 16 * MIB, WRITABLE = PROT_READ | PROT_WRITE, NO_ROOM = 77 };

static char *block;

static char *map_below(char *above, size_t size, int protection, int fd)
{
    char *wish = above - (uintptr_t)above % (uintptr_t)getpagesize() - size;
    if (mmap(wish, size, protection, MAP_PRIVATE | (fd < 0 ? MAP_ANONYMOUS : 0), fd, 0) != wish)
        exit(NO_ROOM);
    return wish;
}

int main(int argc, char **argv)
{
    const char *mode = argv[1];
    /* The recorder maps its own tables at the first calls. */
    dlopen("no such library", RTLD_NOW);
    block = strcmp(mode, "zero") == 0 ? mmap(NULL, SIZE, WRITABLE, MAP_PRIVATE, open("/dev/zero", O_RDWR), 0)
                                      : malloc(SIZE);
    if (argc > 2) {
        char *zeroed = dlsym(dlopen(argv[2], RTLD_NOW), "zeroed");
        memset(zeroed, 1, 3 * MIB / 2);
        if ((uintptr_t)block - (uintptr_t)zeroed > 3 * MIB / 2 + 8192)
            return NO_ROOM;
    } else if (strcmp(mode, "file") == 0) {
        map_below(block, MIB, WRITABLE, open(argv[0], O_RDONLY));
    } else if (strcmp(mode, "guard") == 0) {
        map_below(block, MIB, PROT_NONE, -1);
    } else if (strcmp(mode, "stack") == 0) {
        map_below(memset(map_below(block, 2 * MIB, WRITABLE, -1), 1, 2 * MIB), MIB, PROT_NONE, -1);
    }
    memset(block, 1, SIZE);
    return 0;
}
