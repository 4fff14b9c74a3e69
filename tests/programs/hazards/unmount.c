/* A sandbox's launcher: in a mount namespace of its own, a child unmounts a fresh /proc. */
#include <sched.h>
#include <sys/mount.h>

#include "tests/programs/hazards/hazard.h"

int main(void)
{
    if (unshare(CLONE_NEWNS) != 0 || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0 ||
        mount("proc", "/proc", "proc", 0, NULL) != 0)
        return 77;
    pid_t child = fork();
    if (child == 0) {
        plant(3001, MANY);
        CHECK(umount("/proc") == 0);
        exit(0);
    }
    await_success(child);
    return 0;
}
