/* A prefork server: each worker gives up root in another way before its first call. */
#include <errno.h>
#include <sys/fsuid.h>

#include "tests/programs/hazards/hazard.h"

enum { NOBODY = 65534, WAYS = 6 };

static int confine(int way)
{
    switch (way) {
    case 0:
        return setuid(NOBODY);
    case 1:
        return seteuid(NOBODY);
    case 2:
        return setreuid(NOBODY, NOBODY);
    case 3:
        return setresuid(NOBODY, NOBODY, NOBODY);
    case 4:
        return setfsuid(NOBODY);
    default:
        return chroot("jail");
    }
}

int main(void)
{
    for (int way = 0; way < WAYS; way++) {
        pid_t worker = fork();
        if (worker == 0) {
            errno = EDOM;
            CHECK(confine(way) == 0 && errno == EDOM);
            plant(3001, MANY);
            exit(0);
        }
        await_success(worker);
    }
    CHECK(chroot("missing") == -1 && errno == ENOENT);
    return 0;
}
