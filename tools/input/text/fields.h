/* Splits a line, in place, as people and spreadsheets write it. Fields come without their quotes and
 * without the spaces around them. */
#ifndef HT_INPUT_TEXT_FIELDS_H
#define HT_INPUT_TEXT_FIELDS_H

#include <stdbool.h>
#include <stddef.h>

enum { HT_FIELDS_MAX = 1024 };

typedef struct {
    char *items[HT_FIELDS_MAX];
    size_t count; /* empty fields at the end are left out, so an empty row has none */
    size_t cells; /* with those empty fields */
} ht_fields;

/* Splits a row at `separator`; a space stands for any run of spaces and tabs. Within double quotes the
 * separator is text, and "" is one quote. Returns NULL, or the cause if the row is malformed. */
const char *ht_split_row(char *line, char separator, ht_fields *fields);

/* Splits a command such as "malloc 1 20", dropping a # comment. What follows the first word decides
 * between spaces, commas and semicolons, so "malloc 1,000" is two fields. Returns as ht_split_row does. */
const char *ht_split_words(char *line, ht_fields *fields);

/* Cuts off spaces, tabs, no-break spaces and invisible marks at both ends. */
char *ht_trim(char *text);

/* Whether a line holds only spaces, quotes and separators, perhaps before a # comment. */
bool ht_is_blank_or_comment(const char *line);

#endif
