/* Runs an installed program. No shell is involved, so names stay names. */
#ifndef HT_SUPPORT_CHILD_H
#define HT_SUPPORT_CHILD_H

#include <sys/types.h>

enum { HT_CHILD_NULL = -1 };

/* Starts `arguments[0]`, found on PATH, with these descriptors as its standard input, output and error;
 * HT_CHILD_NULL is /dev/null. Returns its pid, or -1 with errno set: ENOENT if it is not installed. */
pid_t ht_child_start(const char *const arguments[], int input, int output, int errors);

/* Waits, and returns the exit status, or 128 plus the signal that killed it. */
int ht_child_wait(pid_t child);

#endif
