/* A file descriptor of ours inside a program that may close it, or dup2 a file of its own over it. */
#ifndef HT_PRELOAD_DESCRIPTOR_H
#define HT_PRELOAD_DESCRIPTOR_H

#include <stdbool.h>
#include <sys/types.h>

/* All zeroes is none. */
typedef struct {
    bool known;
    int fd;
    dev_t device;
    ino_t inode;
} ht_descriptor;

/* Remembers which file `fd` is, where it stands. */
ht_descriptor ht_descriptor_watch(int fd);

/* A close-on-exec copy of `fd`, at a high number where it does not change the numbers that the program
 * gets. */
ht_descriptor ht_descriptor_copy(int fd);

/* Opens a path at a high number. On failure the result is not `known`, and errno says why. */
ht_descriptor ht_descriptor_open(const char *path, int flags);

bool ht_descriptor_same_file(const ht_descriptor *a, const ht_descriptor *b);

/* Whether the number still names our file. Ask before each use. */
bool ht_descriptor_intact(const ht_descriptor *descriptor);

/* Makes it intact again, provided that `path` is still the same file. */
bool ht_descriptor_reopen(ht_descriptor *descriptor, const char *path, int flags);

void ht_descriptor_close(ht_descriptor *descriptor);

#endif
