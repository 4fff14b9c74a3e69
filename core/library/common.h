/* What the public heap and arena share. */
#ifndef HT_LIBRARY_COMMON_H
#define HT_LIBRARY_COMMON_H

#include <errno.h>
#include <stdio.h>

#include <heaptrace/policy.h>

#include "core/heap/options.h"
#include "core/heap/view.h"

_Static_assert((int)HEAPTRACE_FIRST_FIT == HT_FIRST_FIT && (int)HEAPTRACE_BEST_FIT == HT_BEST_FIT &&
                   (int)HEAPTRACE_WORST_FIT == HT_WORST_FIT && (int)HEAPTRACE_NEXT_FIT == HT_NEXT_FIT,
               "a public policy is its row in the table of models");

/* For `return ht_refuse(EINVAL)`. */
static inline int ht_refuse(int code)
{
    errno = code;
    return -1;
}

/* Writes `message` and the view in one piece, and flushes. No cancellation point, so a lock may be held.
 * Returns 0, or -1 with errno set; that is ENOMEM if `nodes` is NULL. */
int ht_library_print(FILE *out, const char *message, ht_view view, const ht_nodes *nodes);

#endif
