/* kinds plain|threads|mappings [MS]: has 8 MiB of shared memory and 16 MiB in huge pages. Later, with RSS
 * unchanged, it gives 4 MiB back by MADV_FREE. `mappings` only maps and unmaps. */
#include <fcntl.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#define MIB ((size_t)1 << 20)

enum { WRITABLE = PROT_READ | PROT_WRITE };

static void *stay(void *unused)
{
    for (int i = 0; i < 10; i++) {
        free(malloc(1));
        usleep(20000);
    }
    return unused;
}

/* Leaves 1, 2, 3 and 5 MiB of shared mappings, and 7 MiB of a private one. */
static int map_and_unmap(void)
{
    int fd = memfd_create("kinds", 0);
    for (int i = 0; i < 4; i++)
        (void)mmap(NULL, MIB / 4, WRITABLE, MAP_SHARED, fd, 0);
    munmap(mmap(NULL, 9 * MIB, WRITABLE, MAP_SHARED, fd, 0), 9 * MIB);
    munmap(mmap(NULL, 6 * MIB, WRITABLE, MAP_SHARED | MAP_ANONYMOUS, -1, 0), 4 * MIB);
    (void)mremap(mmap(NULL, MIB, WRITABLE, MAP_SHARED, fd, 0), MIB, 3 * MIB, MREMAP_MAYMOVE);
    char *covered = mmap(NULL, 12 * MIB, WRITABLE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    (void)mmap(covered, 7 * MIB, WRITABLE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
    return mmap(NULL, 11 * MIB, PROT_READ, MAP_SHARED, open("/proc/self/exe", O_RDONLY), 0) == MAP_FAILED;
}

int main(int argc, char **argv)
{
    if (strcmp(argv[1], "mappings") == 0)
        return map_and_unmap();
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    pthread_t thread;
    if (strcmp(argv[1], "threads") == 0)
        pthread_create(&thread, NULL, stay, NULL);
    memset(mmap(NULL, 8 * MIB, WRITABLE, MAP_SHARED | MAP_ANONYMOUS, -1, 0), 1, 8 * MIB);
    char *huge = mmap(NULL, 22 * MIB, WRITABLE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    huge += -(uintptr_t)huge % (2 * MIB);
    char *lazy = huge + 16 * MIB;
    madvise(huge, 16 * MIB, MADV_HUGEPAGE);
    madvise(lazy, 4 * MIB, MADV_NOHUGEPAGE);
    memset(huge, 1, 20 * MIB);
    stay(NULL);
    madvise(lazy, 4 * MIB, MADV_FREE);
    close(open("ready", O_WRONLY | O_CREAT, 0600));
    for (long left = argc > 2 ? strtol(argv[2], NULL, 10) : 200; left > 0; left -= 200)
        stay(NULL);
    return 0;
}
