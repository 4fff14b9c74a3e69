/* The names of functions and files, as text. */
#ifndef HT_SITES_NAMES_H
#define HT_SITES_NAMES_H

#include <stddef.h>
#include <stdint.h>

#define HT_NO_STACK_NAME "(no stack)"

/* "void std::vector<int>::push<int>(int&&) [clone .cold]" gives "std::vector::push", and "parse.part.0"
 * gives "parse". The caller frees it. */
char *ht_short_name(const char *function);

const char *ht_base_name(const char *path);

#endif
