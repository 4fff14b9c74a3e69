/* Temporary files, in TMPDIR or else /tmp. */
#ifndef HT_SUPPORT_SCRATCH_H
#define HT_SUPPORT_SCRATCH_H

const char *ht_scratch_folder(void);

/* An empty file that has no name, so that it goes when it is closed. -1 with errno set on failure. */
int ht_scratch_open(void);

#endif
