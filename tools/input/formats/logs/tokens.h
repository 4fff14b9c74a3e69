/* Splits a line of unknown shape into words, numbers and marks. */
#ifndef HT_INPUT_FORMATS_LOGS_TOKENS_H
#define HT_INPUT_FORMATS_LOGS_TOKENS_H

#include "tools/input/text/words.h"

typedef enum {
    HT_TOKEN_WORD,   /* also a file with its line, as "net.c:42" */
    HT_TOKEN_NUMBER, /* whole, in any base, or a null pointer */
    HT_TOKEN_CLOCK,  /* a time, a date or a fraction: never a size or an address */
    HT_TOKEN_MARK,   /* one other character, or an arrow */
} ht_token_kind;

typedef struct {
    ht_token_kind kind;
    ht_slice text;
    bool after_space;
    ht_numeral number; /* read as hex */
} ht_token;

enum { HT_TOKENS_MAX = 128 };

typedef struct {
    ht_token items[HT_TOKENS_MAX];
    int count; /* the rest of a longer line is left out */
} ht_tokens;

void ht_tokens_split(const char *line, ht_tokens *tokens);

/* Whether there is a token `at`, and it is among the words or marks of `list`; see ht_word_is_one_of. */
bool ht_token_is(const ht_tokens *tokens, int at, const char *list);

#endif
