/* The names of functions and files, as text. */
#ifndef HT_SITES_NAMES_H
#define HT_SITES_NAMES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HT_NO_STACK_NAME "(no stack)"

/* "void std::vector<int>::push<int>(int&&) [clone .cold]" gives "std::vector::push", and "parse.part.0"
 * gives "parse". The caller frees it. */
char *ht_short_name(const char *function);

const char *ht_base_name(const char *path);

/* LeakSanitizer's patterns, which --skip shares. */

/* Whether the pattern occurs anywhere in the text. `*` stands for any run of characters, a leading `^`
 * for the start and a trailing `$` for the end. Nothing matches a NULL or empty text. */
bool ht_pattern_matches(const char *pattern, const char *text);

#endif
