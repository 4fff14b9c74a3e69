/* Replaces C library functions with ones that allocate under a lock, as fake clocks and file systems do. */
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>

#include "tests/programs/hazards/hazard.h"

static void keep_log(void)
{
    static bool locked;
    CHECK(!locked);
    locked = true;
    plant(3002, 1);
    locked = false;
}

int clock_gettime(clockid_t clock, struct timespec *now)
{
    (void)clock;
    keep_log();
    *now = (struct timespec){.tv_sec = 1};
    return 0;
}

int fstat(int fd, struct stat *facts)
{
    keep_log();
    return (int)syscall(SYS_fstat, fd, facts);
}

int getrlimit(__rlimit_resource_t resource, struct rlimit *limit)
{
    keep_log();
    return prlimit(0, resource, NULL, limit);
}

int main(void)
{
    struct timespec now;
    CHECK(clock_gettime(CLOCK_REALTIME, &now) == 0 && now.tv_sec == 1);
    plant(3001, MANY);
    return 0;
}
