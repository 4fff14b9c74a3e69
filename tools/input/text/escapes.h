/* What a terminal adds to the text that a device prints. */
#ifndef HT_INPUT_TEXT_ESCAPES_H
#define HT_INPUT_TEXT_ESCAPES_H

/* Removes colours and other escape sequences in place, also those whose ESC was lost or spelled out. A space
 * is left where words would otherwise run together. */
void ht_remove_escapes(char *line);

#endif
