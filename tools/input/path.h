/* Opens what the user named as an input: a path, or standard input for "-". */
#ifndef HT_INPUT_PATH_H
#define HT_INPUT_PATH_H

#include "core/base/error.h"

/* For messages: the path, or "standard input". */
const char *ht_path_name(const char *path);

/* A descriptor for the caller to close, or -1 with the cause if it is missing, unreadable or a folder. */
int ht_path_open(const char *path, ht_error *error);

/* Leaves the position alone. `magic` has at most 16 bytes. */
bool ht_file_starts_with(int fd, const char *magic);

#endif
