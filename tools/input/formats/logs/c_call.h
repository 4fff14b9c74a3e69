/* A call of the C or C++ allocator as a tracer prints it: "realloc(0x4a42210, 1200) = 0x4a42290". */
#ifndef HT_INPUT_FORMATS_LOGS_C_CALL_H
#define HT_INPUT_FORMATS_LOGS_C_CALL_H

#include "core/calls/call.h"
#include "tools/input/text/words.h"

typedef struct {
    const char *name; /* a mangled name need only start with it */
    ht_op op;
    /* A letter for each argument: the size, the number of items, the alignment, the block. NULL if the call
     * does not show its block. */
    const char *arguments;
} ht_c_function;

/* The function whose name starts `text`, or NULL. */
const ht_c_function *ht_c_function_at(const char *text);

/* `text` follows the opening parenthesis. Arguments may be labelled, as in "al 64, size 20", and those that
 * are too many are ignored. Sets the call's op too. */
bool ht_c_read_arguments(const ht_c_function *function, const char *text, ht_call *call);

/* Reads the address after the last "= " in `text`. */
bool ht_c_read_result(const char *text, ht_call *call);

#endif
