/* An output file that replaces its destination only once it is whole. */
#ifndef HT_SUPPORT_OUTPUT_FILE_H
#define HT_SUPPORT_OUTPUT_FILE_H

#include <stdio.h>

#include "core/base/error.h"

typedef struct {
    FILE *out;
    const char *path;
    char *target;    /* the file to replace, links followed; NULL for standard output, a pipe or a device */
    char *temporary; /* NULL while the new file has no name, so that a killed command leaves nothing */
} ht_output_file;

/* A `path` of NULL or "-" is standard output. A new file gets mode 0600, as a trace does. */
bool ht_output_open(ht_output_file *file, const char *path, ht_error *error);

/* Both close the file. After a failed commit, or a discard, the destination is as it was. */
bool ht_output_commit(ht_output_file *file, ht_error *error);
void ht_output_discard(ht_output_file *file);

/* Discards it if `error` is set, and else commits it. */
static inline bool ht_output_finish(ht_output_file *file, ht_error *error)
{
    if (ht_failed(error))
        ht_output_discard(file);
    return !ht_failed(error) && ht_output_commit(file, error);
}

#endif
