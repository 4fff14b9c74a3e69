/* Finds the program to trace, and tells beforehand if a library cannot be preloaded into it. */
#ifndef HT_RUN_PROGRAM_H
#define HT_RUN_PROGRAM_H

#include "core/base/error.h"

/* Its path, as a shell would find it; the caller frees it. NULL, with the cause, if there is none or it
 * cannot be traced. */
char *ht_program_find(const char *name, ht_error *error);

#endif
