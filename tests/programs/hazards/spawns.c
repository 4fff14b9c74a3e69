/* Starts a second process in the way that its argument names. Only that one plants blocks of 3002. */
#include <spawn.h>
#include <sys/syscall.h>

#include "tests/programs/hazards/hazard.h"

static char *const second[] = {"./spawns", "second", NULL};

static pid_t by_vfork(void)
{
    pid_t child = vfork(); /* NOLINT(clang-analyzer-security.insecureAPI.vfork): the hazard itself */
    if (child == 0) {
        execv(second[0], second);
        _exit(1);
    }
    return child;
}

static pid_t by_copy(const char *way)
{
    pid_t child = is(way, "clone") ? (pid_t)syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0) : -1;
#if __GLIBC_PREREQ(2, 34)
    if (is(way, "_Fork"))
        child = _Fork();
#endif
    if (child == 0) {
        plant(3002, MANY);
        _exit(0);
    }
    return child;
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    if (is(argv[1], "second")) {
        plant(3002, MANY);
        return 0;
    }
    plant(3001, 1000);
    pid_t child;
    if (is(argv[1], "daemon")) {
        plant(3001, 10);
        CHECK(daemon(0, 1) == 0);
        plant(3002, MANY);
        puts("done");
        return 0;
    }
    if (is(argv[1], "system")) {
        CHECK(system("./spawns second") == 0);
    } else if (is(argv[1], "posix_spawn")) {
        CHECK(posix_spawn(&child, second[0], NULL, NULL, second, environ) == 0);
        await_success(child);
    } else {
        await_success(is(argv[1], "vfork") ? by_vfork() : by_copy(argv[1]));
    }
    plant(3001, 10);
    puts("done");
    return 0;
}
