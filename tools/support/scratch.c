#include "tools/support/scratch.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/support/memory.h"

const char *ht_scratch_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder && *folder ? folder : "/tmp";
}

int ht_scratch_open(void)
{
    char *path = ht_format("%s/heaptrace.XXXXXX", ht_scratch_folder());
    int fd = mkostemp(path, O_CLOEXEC);
    if (fd >= 0)
        unlink(path);
    free(path);
    return fd;
}
