/* Keeps the guide of core/launch/scan_guide.h. Neither function makes a system call. */
#ifndef HT_PRELOAD_SCAN_GUIDE_H
#define HT_PRELOAD_SCAN_GUIDE_H

/* Once, after the recorder has started. */
void ht_scan_guide_fill(void);

/* This thread has run the exit handlers. */
void ht_scan_guide_note_exit(void);

#endif
