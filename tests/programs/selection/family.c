/* family MODE [COUNT]: a parent and its children, which each hold a block of their own size for a while.
 *
 *   together   all hold their blocks at once
 *   in-turn    each child ends before the next starts, and then the parent marks "after" and allocates
 *   daemon     the parent makes no call and exits, and its child goes on */
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/include/heaptrace/annotate.h"

enum { MIB = 1 << 20, HOLD_US = 60000 };

static void *volatile held;

static void child_holds(size_t size)
{
    held = malloc(size);
}

static int together(int count)
{
    int ready[2], release[2];
    char byte;
    if (pipe(ready) || pipe(release))
        return 1;
    for (int i = 1; i <= count; i++) {
        if (fork() == 0) {
            close(release[1]);
            child_holds((size_t)i * MIB);
            exit(write(ready[1], "", 1) != 1 || read(release[0], &byte, 1) != 0);
        }
    }
    for (int i = 0; i < count; i++)
        if (read(ready[0], &byte, 1) != 1)
            return 1;
    usleep(HOLD_US);
    close(release[1]);
    while (wait(NULL) > 0)
        continue;
    return 0;
}

static int in_turn(int count)
{
    for (int i = 1; i <= count; i++) {
        if (fork() == 0) {
            for (int block = 0; block < 1024; block++)
                child_holds(MIB / 1024);
            exit(0);
        }
        wait(NULL);
    }
    usleep(HOLD_US);
    heaptrace_mark("after");
    free(malloc(MIB / 2));
    return 0;
}

int main(int argc, char **argv)
{
    int count = argc > 2 ? (int)strtol(argv[2], NULL, 10) : 0;
    if (strcmp(argv[1], "daemon") != 0)
        return strcmp(argv[1], "together") == 0 ? together(count) : in_turn(count);
    if (fork() == 0) {
        setsid();
        child_holds(3 * (size_t)MIB);
    }
    return 0;
}
