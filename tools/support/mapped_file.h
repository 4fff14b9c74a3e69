/* A whole file in memory, for reading. */
#ifndef HT_SUPPORT_MAPPED_FILE_H
#define HT_SUPPORT_MAPPED_FILE_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    const void *bytes; /* NULL if the file is empty */
    size_t size;
    uint64_t changed_unix_ms;
} ht_mapped_file;

/* Returns NULL, or else what is wrong and leaves all zeroes. It opens only plain files, so it never waits on
 * a pipe or disturbs a device. */
const char *ht_map_file(const char *path, ht_mapped_file *file);
void ht_unmap_file(ht_mapped_file *file);

#endif
