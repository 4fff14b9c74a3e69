/* Takes over the terminal on standard output, and gives it back however the program ends or is suspended. */
#ifndef HT_OUTPUT_WATCH_SCREEN_H
#define HT_OUTPUT_WATCH_SCREEN_H

#include <stdbool.h>

typedef struct {
    unsigned columns, rows;
} ht_screen_size;

/* What ht_screen_wait returns besides keys. */
enum { HT_SCREEN_NOTHING = 0, HT_SCREEN_STALE = -1, HT_SCREEN_QUIT = -2 };

/* Call it before anything is written to standard output. */
void ht_screen_enter(void);

/* If a signal other than Ctrl-C asked to quit, this then dies of it. */
void ht_screen_leave(void);

ht_screen_size ht_screen_measure(void);

/* What is printed between these two replaces the picture in one piece. Lines do not wrap. */
void ht_screen_begin_frame(void);
void ht_screen_end_frame(void);

/* Waits that long at most for a key, for the need to draw again, or for a signal to quit. */
int ht_screen_wait(int ms);

#endif
