#include "tools/symbols/unpack.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tools/support/child.h"
#include "tools/support/memory.h"

enum { READ_SIZE = 1 << 16 };

/* The input is a file, so that neither side ever waits for the other to read. -1 on failure. */
static int file_holding(const void *bytes, size_t size)
{
    int file = memfd_create("packed", MFD_CLOEXEC);
    if (file < 0 || pwrite(file, bytes, size, 0) == (ssize_t)size)
        return file;
    close(file);
    return -1;
}

void *ht_unpack(const char *program, const void *packed, size_t packed_size, size_t size_max, size_t *size)
{
    *size = 0;
    int ends[2], input = packed_size ? file_holding(packed, packed_size) : -1;
    if (input < 0)
        return NULL;
    if (pipe2(ends, O_CLOEXEC) != 0) {
        close(input);
        return NULL;
    }
    pid_t child = ht_child_start((const char *const[]){program, "-dc", NULL}, input, ends[1], HT_CHILD_NULL);
    close(input);
    close(ends[1]);
    HT_ARRAY(uint8_t) output = {0};
    size_t used = 0;
    for (ssize_t count = 1; count > 0 && used <= size_max; used += count > 0 ? (size_t)count : 0) {
        *HT_AT(output, used + READ_SIZE) = 0;
        count = read(ends[0], output.items + used, READ_SIZE);
    }
    close(ends[0]);
    if (child < 0 || ht_child_wait(child) != 0 || used > size_max) {
        free(output.items);
        return NULL;
    }
    *size = used;
    return output.items;
}
