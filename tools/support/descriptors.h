/* Letting go of inherited descriptors, so that whoever is at the other end of a pipe sees the program close
 * it. */
#ifndef HT_SUPPORT_DESCRIPTORS_H
#define HT_SUPPORT_DESCRIPTORS_H

/* Moves a descriptor above the standard three, which may have been closed when it was opened. It is
 * close-on-exec. Returns -1 if `fd` is, or on failure. */
int ht_move_above_standard(int fd);

/* Points a standard descriptor at nothing. */
void ht_silence_descriptor(int fd);

/* Silences standard input and output, and closes all above standard error but these two, which may be -1. */
void ht_let_go_of_descriptors(int kept, int also_kept);

#endif
