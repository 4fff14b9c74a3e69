#include "tools/input/path.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

const char *ht_path_name(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

int ht_path_open(const char *path, ht_error *error)
{
    int fd = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)
                                    : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0) {
        ht_error_set(error, "%s: cannot open it: %s", ht_path_name(path), strerror(errno));
        return -1;
    }
    struct stat status;
    if (fstat(fd, &status) == 0 && S_ISDIR(status.st_mode)) {
        close(fd);
        ht_error_set(error, "%s: it is a folder; name a file in it", ht_path_name(path));
        return -1;
    }
    return fd;
}

bool ht_file_starts_with(int fd, const char *magic)
{
    char head[16];
    size_t size = ht_min(strlen(magic), sizeof head);
    return pread(fd, head, size, 0) == (ssize_t)size && memcmp(head, magic, size) == 0;
}
