/* What roles.c and size_role.c share: the words that label a number, and ways to ask about a line's tokens.
 */
#ifndef HT_INPUT_FORMATS_LOGS_LINE_H
#define HT_INPUT_FORMATS_LOGS_LINE_H

#include <string.h>

#include "tools/input/formats/logs/roles.h"

#define SIZE_LABELS "size sz len length bytes nbytes n s req request requested wanted xwantedsize"
#define NEW_SIZE_LABELS "new_size newsize new_sz new_len newlen"
#define OLD_SIZE_LABELS "old_size oldsize old_sz old_len oldlen prev_size"
#define COUNT_LABELS "n count cnt num nmemb nelem nelems nitems items"
#define UNITS "bytes byte b"
#define ADDRESS_LABELS "address addr adr ptr pointer pvaddress"
#define PLACE_LABELS "at @ p block blk mem"
#define RESULT_LABELS                                                                                        \
    "-> => \u2192 returned returns return ret result to new new_ptr newptr new_address new_addr"
#define OLD_LABELS "old old_ptr oldptr old_address old_addr from was prev"
#define CALLER_LABELS "caller lr pc ra by from func function"
#define THREAD_LABELS "task thread tid"
#define ALIGNMENT_LABELS "align alignment al aligned"
#define OTHER_LABELS                                                                                         \
    "core cpu line total heap pool used free left remaining available avail id seq tick ticks time ms us "   \
    "caps "                                                                                                  \
    "peak max min count"

/* Whatever is below this could be a size. */
enum { LARGE = 0x10000, LARGE_DIGITS = 7 };

enum { CANDIDATES_MAX = 4 };

/* The tokens that have the best claim to be some field. */
typedef struct {
    int rank;
    int count;
    int at[CANDIDATES_MAX];
} ht_candidates;

static inline void ht_consider(ht_candidates *best, int at, int rank)
{
    if (rank > best->rank)
        *best = (ht_candidates){.rank = rank};
    if (rank && rank == best->rank && best->count < CANDIDATES_MAX)
        best->at[best->count++] = at;
}

/* A line, and the roles found in it so far. */
typedef struct {
    const ht_tokens *tokens;
    const ht_map *live;
    ht_roles *roles;
} ht_log_line;

static inline bool ht_token_is_kind(const ht_tokens *tokens, int at, ht_token_kind kind)
{
    return at >= 0 && at < tokens->count && tokens->items[at].kind == kind;
}

/* The token before this one, but for the marks that tie a label to its value. */
static inline int ht_label_before(const ht_tokens *tokens, int at)
{
    for (at--; ht_token_is_kind(tokens, at, HT_TOKEN_MARK) &&
               strchr("=:\"'([<", *tokens->items[at].text.start) && tokens->items[at].text.length == 1;)
        at--;
    return at;
}

static inline bool ht_has_label(const ht_log_line *line, int at, const char *labels)
{
    int label = ht_label_before(line->tokens, at);
    return label != line->roles->op_at && ht_token_is(line->tokens, label, labels);
}

static inline bool ht_is_taken(const ht_log_line *line, int at)
{
    for (ht_field field = 0; field < HT_FIELD_ANY; field++)
        if (line->roles->at[field] == at)
            return true;
    return at == line->roles->op_at;
}

static inline bool ht_token_is_large(const ht_token *token)
{
    return token->number.value >= LARGE && (token->number.prefixed || token->number.digits >= LARGE_DIGITS);
}

#endif
