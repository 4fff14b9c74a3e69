/* The words and numbers within a line of a log. */
#ifndef HT_INPUT_TEXT_WORDS_H
#define HT_INPUT_TEXT_WORDS_H

#include <stddef.h>

#include "core/calls/call.h"

/* A part of a line. */
typedef struct {
    const char *start;
    size_t length;
} ht_slice;

static inline bool ht_is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

static inline bool ht_is_letter(char letter)
{
    return (letter | 0x20) >= 'a' && (letter | 0x20) <= 'z';
}

static inline bool ht_in_word(char letter)
{
    return ht_is_digit(letter) || ht_is_letter(letter) || letter == '_';
}

static inline bool ht_is_space(char letter)
{
    return letter == ' ' || letter == '\t';
}

/* The first word at or after `text`; it is empty, and at the line's end, if there is none. */
ht_slice ht_next_word(const char *text);

/* Whether the word is among those of `list`, which are lower case with a space between. Case does not count.
 */
bool ht_word_is_one_of(ht_slice word, const char *list);

/* What a word says was done: "malloc", "pvPortMalloc", "k_free", "Allocated" and their kin. */
bool ht_op_of_word(ht_slice word, ht_op *op);

/* The digits that start some text. */
typedef struct {
    size_t length;   /* with any 0x; 0 if there is no number, or it is above 2^64 - 1 */
    size_t digits;   /* 0 for a null pointer that is spelled as a word */
    bool prefixed;   /* by 0x */
    bool has_letter; /* among its hex digits */
    uint64_t value;
} ht_numeral;

/* Decimal, or hex after 0x. With `hex`, digits without 0x are hex too. */
ht_numeral ht_scan_number(const char *text, bool hex);

/* The same, and "(nil)", "NULL" and their kin. */
ht_numeral ht_scan_address(const char *text, bool hex);

/* Fewer digits without 0x are more likely a count or an ID than an address. */
enum { HT_TELLING_DIGITS = 6 };

/* Whether an address without 0x shows that it is hex: by a letter, or by the width of a pointer. */
static inline bool ht_is_hex_address(ht_numeral address)
{
    return address.has_letter || address.digits == 8 || address.digits == 16;
}

/* What a terminal adds to the text that a device prints. */

/* Removes colours and other escape sequences in place, also those whose ESC was lost or spelled out. A space
 * is left where words would otherwise run together. */
void ht_remove_escapes(char *line);

#endif
