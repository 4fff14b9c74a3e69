/* turns COUNT AT_ONCE KIB: COUNT times, AT_ONCE children each fill so much of malloc's memory and of a
 * mapping, and end before the next start. With FALLING_PIDS each has a lower pid than the last, as when pids
 * wrap around. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static int forks;

#ifdef FALLING_PIDS
pid_t getpid(void)
{
    return forks ? 9000000 - forks : (pid_t)syscall(SYS_getpid);
}
#endif

static void hold(size_t kibibytes, int stays)
{
    static void *volatile block;
    for (size_t i = 0; i < kibibytes; i++)
        memset(block = malloc(1024), 1, 1024);
    memset(mmap(NULL, kibibytes << 10, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 1, kibibytes << 10);
    /* The bare library samples RSS only at a call. */
    for (int i = 0; stays && i < 5; i++) {
        usleep(60000);
        free(block);
        block = malloc(1024);
    }
    exit(0);
}

int main(int argc, char **argv)
{
    long at_once = argc > 3 ? strtol(argv[2], NULL, 10) : 0;
    for (long turn = strtol(argv[1], NULL, 10); turn > 0; turn--) {
        for (long i = 0; i < at_once; i++) {
            forks++;
            if (fork() == 0)
                hold(strtoul(argv[3], NULL, 10), at_once > 1);
        }
        while (wait(NULL) > 0)
            continue;
    }
    return 0;
}
