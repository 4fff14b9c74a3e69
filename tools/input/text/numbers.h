/* Numbers as printf and spreadsheets write them. Each reader returns NULL, or what is wrong, worded to
 * follow the quoted text: "is not a number". */
#ifndef HT_INPUT_TEXT_NUMBERS_H
#define HT_INPUT_TEXT_NUMBERS_H

#include <stdbool.h>
#include <stdint.h>

/* Decimal or 0x hex. Also "200.0", "2.00E+02" and "1,234,567", but not "1.000", which could be either kind.
 */
const char *ht_read_whole(const char *text, uint64_t *number);

/* As above, but any fraction is dropped, so "1,234" could be either kind too. */
const char *ht_read_rounded_down(const char *text, uint64_t *number);

/* Hex, with or without 0x. */
const char *ht_read_hex(const char *text, uint64_t *number);

/* Any spelling of %p, "(nil)" included. `bare_is_hex` says how to read digits that lack 0x. */
const char *ht_read_address(const char *text, bool bare_is_hex, uint64_t *address);

/* Whether it lacks 0x and yet must be hex, as "200001d0" and "00000100" must. */
bool ht_is_bare_hex(const char *text);

#endif
