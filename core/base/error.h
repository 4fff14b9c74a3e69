/* The one way to report an error: fill an ht_error and return false, or NULL. Whoever faces the user
 * prints it once, escaped, as "heaptrace: MESSAGE". */
#ifndef HT_BASE_ERROR_H
#define HT_BASE_ERROR_H

#include <stdbool.h>

#include "core/base/macros.h"

/* One line: the file, the place, the cause and the way out. Empty while nothing has failed. */
typedef struct {
    char message[1024];
} ht_error;

/* Formats as ht_text_printf does. The old message may be one of the values, to add context to it. */
void ht_error_set(ht_error *error, const char *format, ...) HT_PRINTF(2, 3);

/* For `return ht_fail(error, ...)`. A macro, so that analysers see that it is false. */
#define ht_fail(...) (ht_error_set(__VA_ARGS__), false)

static inline bool ht_failed(const ht_error *error)
{
    return error->message[0] != '\0';
}

#endif
