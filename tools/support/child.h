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

/* Letting go of inherited descriptors, so that whoever is at the other end of a pipe sees the program close
 * it. */

/* Moves a descriptor above the standard three, which may have been closed when it was opened. It is
 * close-on-exec. Returns -1 if `fd` is, or on failure. */
int ht_move_above_standard(int fd);

/* Points a standard descriptor at nothing. */
void ht_silence_descriptor(int fd);

/* Silences standard input and output, and closes all above standard error but these two, which may be -1. */
void ht_let_go_of_descriptors(int kept, int also_kept);

#endif
