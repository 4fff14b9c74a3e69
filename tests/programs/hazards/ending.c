/* Plants blocks, then ends in the way that its argument names. */
#include "tests/programs/hazards/hazard.h"

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    plant(3001, MANY);
    if (is(argv[1], "_exit"))
        _exit(4);
    if (is(argv[1], "quick_exit"))
        quick_exit(5);
    if (is(argv[1], "pthread_exit"))
        pthread_exit(NULL);
    if (is(argv[1], "exec"))
        execl("./plain", "plain", NULL);
    if (is(argv[1], "segv"))
        raise(SIGSEGV);
    if (is(argv[1], "vfork")) { /* The child's _exit is not ours. */
        if (vfork() == 0)       /* NOLINT(clang-analyzer-security.insecureAPI.vfork) */
            _exit(6);
        plant(3002, 1);
    }
    if (is(argv[1], "kill") || is(argv[1], "vfork"))
        raise(SIGKILL);
    abort();
}
