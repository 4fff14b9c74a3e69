/* random_maps SEED CALLS: makes random calls of mmap and its kin within one region, and prints from
 * /proc/self/maps the private, anonymous and accessible stretches of it, as "START END" in decimal. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { PAGE = 4096, PAGES = 256, LONGEST = 40 };

static char *const region = (char *)0x200000000000;

static size_t pick(unsigned *seed, size_t limit)
{
    return (size_t)rand_r(seed) % limit;
}

/* mprotect and mremap need one kind of memory throughout, or they fail halfway. */
static void change(unsigned *seed, int file)
{
    static const int protections[] = {PROT_NONE, PROT_READ, PROT_READ | PROT_WRITE, PROT_READ | PROT_WRITE};
    char *at = region + pick(seed, PAGES - LONGEST) * PAGE, *to = region + pick(seed, PAGES - LONGEST) * PAGE;
    size_t size = 1 + pick(seed, (size_t)LONGEST * PAGE), other = 1 + pick(seed, (size_t)LONGEST * PAGE);
    int protection = protections[pick(seed, 4)];
    unsigned char resident[LONGEST];
    switch (pick(seed, 10)) {
    case 0:
    case 1:
        (void)!mmap(at, size, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
        break;
    case 2:
        (void)!mmap(at, size, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
        break;
    case 3:
        (void)!mmap(at, size / 4 + 1, PROT_READ,
                    MAP_FIXED | (size % 2 ? MAP_PRIVATE : MAP_SHARED | MAP_ANONYMOUS), file, 0);
        break;
    case 4:
        munmap(at + (size % 8 == 0), size / 2 + 1); /* the odd address fails */
        break;
    case 5:
    case 6:
        if (mincore(at, size, resident) == 0)
            mprotect(at, size, protection & PROT_READ);
        break;
    case 7:
        (void)!mremap(at, size / 8 + 1, other / 8 + 1, 0);
        break;
    default:
        if (mincore(at, PAGE, resident) == 0)
            (void)!mremap(at, PAGE, other / 8 + 1, MREMAP_MAYMOVE | MREMAP_FIXED, to);
    }
}

int main(int count, char **arguments)
{
    if (count != 3)
        return 2;
    unsigned seed = (unsigned)strtoul(arguments[1], NULL, 10);
    int file = open(arguments[0], O_RDONLY);
    for (long left = strtol(arguments[2], NULL, 10); left--;)
        change(&seed, file);
    FILE *maps = fopen("/proc/self/maps", "r");
    for (char line[512], *at; maps && fgets(line, sizeof line, maps);) {
        unsigned long start = strtoul(line, &at, 16), end = strtoul(at + 1, &at, 16);
        if (start >= (unsigned long)region && start < (unsigned long)region + (size_t)PAGES * PAGE &&
            strncmp(at, " r", 2) == 0 && at[4] == 'p' && !strchr(at, '/'))
            printf("%lu %lu\n", start, end);
    }
    return !maps;
}
