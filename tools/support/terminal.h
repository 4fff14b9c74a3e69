/* Text for people: colour, warnings and names that stay text. */
#ifndef HT_SUPPORT_TERMINAL_H
#define HT_SUPPORT_TERMINAL_H

#include <stdio.h>

#include "core/base/text.h"

typedef enum { HT_PLAIN, HT_BOLD, HT_DIM, HT_GOOD, HT_BAD, HT_ACCENT } ht_style;

/* Prints with control codes and invalid UTF-8 spelled out, as ht_text_add_escaped does; only the line
 * breaks of `format` itself get through. Use it for all text that holds a name from outside. The style
 * shows only on a terminal, and not under NO_COLOR or TERM=dumb. */
void ht_print(FILE *out, ht_style style, const char *format, ...) HT_PRINTF(3, 4);

/* "heaptrace: warning: ..." as one escaped line on standard error. */
void ht_warn(const char *format, ...) HT_PRINTF(1, 2);

/* The terminal's columns, or 0 if `out` is no terminal. */
unsigned ht_terminal_width(FILE *out);

/* Whether `out` is a terminal that understands control codes. */
bool ht_terminal_takes_codes(FILE *out);

/* An ht_text_sink whose context is a FILE. */
void ht_file_sink(void *file, const char *bytes, size_t length);

/* With control codes and invalid UTF-8 spelled out. The caller frees it. */
char *ht_escaped(const char *name);

/* A word quoted, if need be, for pasting into a shell. The caller frees it. */
char *ht_shell_word(const char *word);

#endif
