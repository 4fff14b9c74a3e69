/* Works out which word of one line is the operation, and which numbers are its address and size. It goes by
 * the labels beside them, by their look, and by the blocks that are live. */
#ifndef HT_INPUT_FORMATS_LOGS_ROLES_H
#define HT_INPUT_FORMATS_LOGS_ROLES_H

#include "core/base/map.h"
#include "tools/input/formats/logs/pattern.h"
#include "tools/input/formats/logs/tokens.h"

enum { HT_NO_TOKEN = -1 };

typedef struct {
    ht_op op;
    int op_at;
    int at[HT_FIELD_ANY]; /* the token of each field, or HT_NO_TOKEN */
    const char *doubt;    /* NULL, or why this is only a guess; it follows "cannot tell" */
    bool size_is_labelled;
    /* A number without a label just before the call. It is the size if nothing else can be, and otherwise a
     * rival to it, unless other lines show that it is a clock. */
    int leading_number;
    int last_rival; /* if the doubt is which number is the size, the last that could be; else HT_NO_TOKEN */
} ht_roles;

/* False if the line is no call, or one from which nothing can be learned, such as a failed malloc or a free
 * of a block that is not among the keys of `live`. */
bool ht_roles_find(const ht_tokens *tokens, const ht_map *live, ht_roles *roles);

/* The same for a line without a word that is known: what stands before its numbers is taken for the
 * operation, with a doubt. */
bool ht_roles_guess(const ht_tokens *tokens, const ht_map *live, ht_roles *roles);

/* Whether the word says what a number beside it is. */
bool ht_is_field_label(const ht_tokens *tokens, int at);

#endif
