/* sharing segment|file|fork|copy|late|private [MS]: four workers that have 32 MiB each in their RSS for a
 * while.
 *
 *   segment, file   the same 32 MiB, of shared memory or of a file; they come one after another
 *   fork            their parent's heap
 *   copy            likewise, but they later write to half of it, which leaves their RSS as it is
 *   late            likewise, but all of it, just before they end by _exit
 *   private         their own */
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SIZE = 32 << 20, WORKERS = 4 };

static void stay(long milliseconds)
{
    for (; milliseconds > 0; milliseconds -= 20) {
        free(malloc(1));
        usleep(20000);
    }
}

int main(int argc, char **argv)
{
    const char *mode = argv[1];
    char *memory;
    if (strcmp(mode, "segment") == 0 || strcmp(mode, "file") == 0) {
        int fd = strcmp(mode, "file") == 0 ? open("data", O_RDWR | O_CREAT, 0600) : memfd_create("data", 0);
        if (ftruncate(fd, SIZE) != 0)
            return 1;
        memory = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    } else {
        memory = malloc(SIZE);
    }
    bool late = strcmp(mode, "late") == 0;
    bool inherits = strcmp(mode, "fork") == 0 || strcmp(mode, "copy") == 0 || late;
    if (inherits)
        memset(memory, 1, SIZE);
    for (int i = 0; i < WORKERS; i++) {
        if (fork() == 0) {
            memset(memory, 2, inherits ? 0 : SIZE);
            stay(400);
            memset(memory, 3, strcmp(mode, "copy") == 0 ? SIZE / 2 : 0);
            stay(argc > 2 ? strtol(argv[2], NULL, 10) : 1000);
            if (!late)
                exit(0);
            memset(memory, 4, SIZE);
            stay(120);
            _exit(0);
        }
        stay(late ? 0 : 100);
    }
    while (wait(NULL) > 0)
        continue;
    exit(0);
}
