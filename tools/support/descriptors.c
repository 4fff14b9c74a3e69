#include "tools/support/descriptors.h"

#include <limits.h>

#include "core/base/macros.h"
#include "core/base/syscalls.h"

int ht_move_above_standard(int fd)
{
    int moved = fd < 0 ? -1 : fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    ht_close(fd);
    return moved;
}

void ht_silence_descriptor(int fd)
{
    int nothing = open("/dev/null", O_RDWR);
    if (nothing < 0)
        nothing = open("/", O_PATH);
    if (nothing != fd) {
        dup2(nothing, fd);
        ht_close(nothing);
    }
}

static void close_between(int after, int before)
{
#ifdef SYS_close_range
    if (after + 1 >= before || syscall(SYS_close_range, after + 1, before - 1, 0) == 0)
        return;
#endif
    int end = (int)ht_min((uint64_t)before, ht_min(ht_resource_limit(RLIMIT_NOFILE), 1 << 16));
    for (int fd = after + 1; fd < end; fd++)
        close(fd);
}

void ht_let_go_of_descriptors(int kept, int also_kept)
{
    ht_silence_descriptor(STDIN_FILENO);
    ht_silence_descriptor(STDOUT_FILENO);
    int bounds[] = {kept < also_kept ? kept : also_kept, kept < also_kept ? also_kept : kept, INT_MAX};
    int after = STDERR_FILENO;
    for (size_t i = 0; i < HT_COUNT(bounds); i++) {
        if (bounds[i] > after) {
            close_between(after, bounds[i]);
            after = bounds[i];
        }
    }
}
