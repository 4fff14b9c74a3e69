/* The standard error that the program started with. If the program has put a file of its own there, we
 * stay silent. Call these under an ht_lock. */
#ifndef HT_PRELOAD_CONSOLE_H
#define HT_PRELOAD_CONSOLE_H

#include "core/base/text.h"

void ht_console_open(void);

/* Holds a copy of the descriptor: many programs close theirs just before they exit. */
void ht_console_keep(void);

/* Flush it when done. */
ht_text *ht_console(void);

/* "heaptrace: BEFORE NAME AFTER" as one line, with NAME escaped. */
void ht_console_line(const char *before, const char *name, const char *after);

#endif
