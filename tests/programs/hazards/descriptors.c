/* descriptors close|replace: closes every descriptor, or points each at a file of its own, between calls. */
#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>

#include "tests/programs/hazards/hazard.h"

static size_t list_descriptors(int list[], size_t room)
{
    DIR *folder = opendir("/proc/self/fd");
    CHECK(folder);
    size_t count = 0;
    for (const struct dirent *entry; count < room && (entry = readdir(folder));) {
        int descriptor = (int)strtol(entry->d_name, NULL, 10);
        if (descriptor > STDERR_FILENO && descriptor != dirfd(folder))
            list[count++] = descriptor;
    }
    closedir(folder);
    return count;
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    plant(3001, MANY);
    int own = open("own", O_RDWR | O_CREAT | O_TRUNC, 0600);
    printf("the first free descriptor is %d\n", own);
    CHECK(chdir("/") == 0);
    bool replace = is(argv[1], "replace");
    for (int round = 0; round < 3; round++) {
        int list[256];
        size_t count = list_descriptors(list, HT_COUNT(list));
        for (size_t i = 0; i < count; i++)
            if (list[i] != own)
                CHECK(replace ? dup2(own, list[i]) >= 0 : close(list[i]) == 0);
        plant(3001, MANY);
        for (size_t i = 0; replace && i < count; i++)
            CHECK(fcntl(list[i], F_GETFD) >= 0);
    }
    struct stat status;
    CHECK(fstat(own, &status) == 0 && status.st_size == 0);
    return 0;
}
