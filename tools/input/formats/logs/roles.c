#include "tools/input/formats/logs/roles.h"

#include <string.h>

#include "tools/input/formats/logs/line.h"
#include "tools/input/formats/logs/size_role.h"

bool ht_is_field_label(const ht_tokens *tokens, int at)
{
    return ht_token_is(tokens, at,
                       SIZE_LABELS " " NEW_SIZE_LABELS " " OLD_SIZE_LABELS " " COUNT_LABELS " " ADDRESS_LABELS
                                   " " PLACE_LABELS " " RESULT_LABELS " " OLD_LABELS);
}

static bool is_live(const ht_log_line *line, int at)
{
    return ht_map_find(line->live, line->tokens->items[at].number.value) != HT_NO_ID;
}

static bool is_null(const ht_token *token)
{
    return !token->number.value && (token->number.prefixed || token->number.digits != 1);
}

/* As in "malloc(32) = 0x..." and "0x... = malloc(32)". */
static bool is_result(const ht_log_line *line, int at)
{
    const ht_tokens *tokens = line->tokens;
    return ht_has_label(line, at, RESULT_LABELS) ||
           (ht_token_is(tokens, at - 1, "=") && ht_token_is(tokens, at - 2, ")")) ||
           (ht_token_is(tokens, at + 1, "=") && at + 2 == line->roles->op_at);
}

enum { LABELLED_ADDRESS = 64 };

/* Higher is more like the block's address; 0 is not at all. Without a label, each sign outweighs those after
 * it. */
static int address_rank(const ht_log_line *line, int at)
{
    const ht_token *token = &line->tokens->items[at];
    if (token->kind != HT_TOKEN_NUMBER || ht_is_taken(line, at))
        return 0;
    if (ht_has_label(line, at, ADDRESS_LABELS))
        return LABELLED_ADDRESS;
    if (!ht_token_is_large(token) && !token->number.prefixed && !is_null(token))
        return 0;
    if (is_result(line, at) || ht_has_label(line, at, PLACE_LABELS))
        return LABELLED_ADDRESS;
    bool is_unit = ht_token_is(line->tokens, ht_label_before(line->tokens, at), UNITS);
    if (ht_has_label(line, at, SIZE_LABELS) && !is_unit)
        return 0;
    bool is_hex = token->number.prefixed || token->number.has_letter;
    return 1 + 16 * (ht_token_is_large(token) && (at > line->roles->op_at || is_hex)) +
           8 * (at > line->roles->op_at) + 4 * !ht_has_label(line, at, OTHER_LABELS) +
           2 * ht_token_is_large(token) + token->number.prefixed;
}

static ht_candidates find_addresses(const ht_log_line *line)
{
    ht_candidates best = {0};
    for (int at = 0; at < line->tokens->count; at++)
        ht_consider(&best, at, address_rank(line, at));
    return best;
}

/* Where a line ending was lost, another call follows. */
static bool is_next_call(const ht_log_line *line, int at)
{
    ht_op op;
    return at > line->roles->op_at && ht_token_is_kind(line->tokens, at, HT_TOKEN_WORD) &&
           ht_op_of_word(line->tokens->items[at].text, &op);
}

static bool find_freed_address(const ht_log_line *line)
{
    ht_candidates best = {0};
    for (int at = 0; at < line->tokens->count && !(best.count && is_next_call(line, at)); at++)
        if (ht_token_is_kind(line->tokens, at, HT_TOKEN_NUMBER) && is_live(line, at))
            ht_consider(&best, at, address_rank(line, at));
    line->roles->at[HT_FIELD_ADDRESS] = best.at[0];
    return best.count > 0;
}

/* Of a realloc's two addresses, the old one is known by a label, by the other's, or by being live. */
static bool find_resized_addresses(const ht_log_line *line)
{
    int *at = line->roles->at;
    ht_candidates first = find_addresses(line);
    at[HT_FIELD_ADDRESS] = first.count ? first.at[0] : HT_NO_TOKEN;
    ht_candidates second = find_addresses(line);
    if (!second.count)
        return false;
    int a = first.at[0], b = second.at[0];
    int b_is_old = (ht_has_label(line, b, OLD_LABELS) || is_result(line, a)) -
                   (ht_has_label(line, a, OLD_LABELS) || is_result(line, b));
    if (!b_is_old)
        b_is_old = (is_live(line, b) || is_null(&line->tokens->items[b])) -
                   (is_live(line, a) || is_null(&line->tokens->items[a]));
    at[HT_FIELD_ADDRESS] = b_is_old > 0 ? a : b;
    at[HT_FIELD_OLD_ADDRESS] = b_is_old > 0 ? b : a;
    return b_is_old != 0;
}

static bool find_new_address(const ht_log_line *line)
{
    ht_candidates best = find_addresses(line);
    if (!best.count)
        return false;
    bool before_op = best.at[0] < line->roles->op_at;
    line->roles->at[HT_FIELD_ADDRESS] = best.at[before_op ? best.count - 1 : 0];
    if (best.count > 1)
        line->roles->doubt = "which number is the address";
    return true;
}

/* As in "nmemb=10", "10 x 4" and "10 elements of 4". */
static bool is_count(const ht_log_line *line, int at)
{
    const ht_tokens *tokens = line->tokens;
    bool follows_unit =
        ht_token_is_kind(tokens, at - 2, HT_TOKEN_NUMBER) && ht_token_is(tokens, at - 1, "items");
    return (ht_has_label(line, at, COUNT_LABELS) && !follows_unit) ||
           (ht_token_is(tokens, at + 1, "x *") && ht_token_is_kind(tokens, at + 2, HT_TOKEN_NUMBER)) ||
           (ht_token_is(tokens, at + 1, "elements items members") && ht_token_is(tokens, at + 2, "of"));
}

/* Takes the fields that are known only by their labels. */
static void find_labelled(const ht_log_line *line)
{
    const ht_tokens *tokens = line->tokens;
    ht_roles *roles = line->roles;
    for (int at = 0; at < tokens->count; at++) {
        ht_token_kind kind = tokens->items[at].kind;
        bool may_be_count = roles->op == HT_CALLOC && kind == HT_TOKEN_NUMBER;
        if (kind == HT_TOKEN_MARK || at == roles->op_at ||
            !(may_be_count || ht_token_is_kind(tokens, ht_label_before(tokens, at), HT_TOKEN_WORD)))
            continue;
        bool is_number = kind == HT_TOKEN_NUMBER;
        /* "task: malloc ..." is a log's tag, but "task=idle" names one. */
        bool is_value = at > roles->op_at
                            ? is_number || !ht_token_is(tokens, at, THREAD_LABELS " " OTHER_LABELS)
                            : ht_token_is(tokens, at - 1, "= \"");
        bool from_old = roles->op == HT_REALLOC && ht_has_label(line, at, OLD_LABELS);
        ht_field field = HT_FIELD_NONE;
        if (is_value && ht_has_label(line, at, THREAD_LABELS))
            field = HT_FIELD_THREAD;
        else if (is_value && !from_old && ht_has_label(line, at, CALLER_LABELS))
            field = HT_FIELD_CALLER;
        else if (may_be_count && is_count(line, at))
            field = HT_FIELD_COUNT;
        else if (is_number && ht_has_label(line, at, ALIGNMENT_LABELS))
            field = HT_FIELD_ALIGNMENT;
        if (field != HT_FIELD_NONE && roles->at[field] == HT_NO_TOKEN)
            roles->at[field] = at;
    }
}

static bool find_fields(const ht_log_line *line, ht_op op, int op_at)
{
    ht_roles *roles = line->roles;
    *roles = (ht_roles){.op = op, .op_at = op_at, .leading_number = HT_NO_TOKEN, .last_rival = HT_NO_TOKEN};
    for (ht_field field = 0; field < HT_FIELD_ANY; field++)
        roles->at[field] = HT_NO_TOKEN;
    find_labelled(line);
    if (op == HT_FREE)
        return find_freed_address(line);
    if (!(op == HT_REALLOC ? find_resized_addresses(line) : find_new_address(line)) || !ht_find_size(line))
        return false;
    if (op == HT_MALLOC && roles->at[HT_FIELD_ALIGNMENT] != HT_NO_TOKEN)
        roles->op = HT_MEMALIGN;
    else if (op != HT_MEMALIGN)
        roles->at[HT_FIELD_ALIGNMENT] = HT_NO_TOKEN;
    return line->tokens->items[roles->at[HT_FIELD_ADDRESS]].number.value &&
           !is_null(&line->tokens->items[roles->at[HT_FIELD_SIZE]]);
}

/* Whether a word before this one names the operation better: in "I (5) alloc: free 0x...", "alloc" is a tag.
 */
static bool is_tag(const ht_tokens *tokens, int at)
{
    return ht_token_is(tokens, at + 1, ": ] >") && ht_token_is_kind(tokens, at + 2, HT_TOKEN_WORD) &&
           !ht_is_field_label(tokens, at + 2);
}

/* As in "pvPortMallocStack(32) = 0x...", where the operation does not end the name. */
static bool find_inner_malloc(const ht_log_line *line)
{
    const ht_tokens *tokens = line->tokens;
    for (int at = 0; at + 1 < tokens->count; at++) {
        ht_span word = tokens->items[at].text;
        if (!ht_token_is(tokens, at + 1, "(") || !memmem(word.start, word.length, "alloc", strlen("alloc")) ||
            !find_fields(line, HT_MALLOC, at))
            continue;
        int address = line->roles->at[HT_FIELD_ADDRESS];
        line->roles->doubt = "which operation this is";
        return is_result(line, address) && ht_token_is_large(&tokens->items[address]) &&
               !is_live(line, address);
    }
    return false;
}

bool ht_roles_find(const ht_tokens *tokens, const ht_map *live, ht_roles *roles)
{
    ht_log_line line = {tokens, live, roles};
    for (int tags = 0; tags < 2; tags++) {
        for (int at = 0; at < tokens->count; at++) {
            ht_op op;
            if (!ht_token_is_kind(tokens, at, HT_TOKEN_WORD) || !ht_op_of_word(tokens->items[at].text, &op) ||
                is_tag(tokens, at) != tags || ht_token_is(tokens, at - 1, "task thread"))
                continue;
            if (find_fields(&line, op, at))
                return true;
            /* What follows a realloc, such as "new", is part of it. */
            if (op == HT_REALLOC)
                return false;
        }
    }
    return find_inner_malloc(&line);
}

bool ht_roles_guess(const ht_tokens *tokens, const ht_map *live, ht_roles *roles)
{
    int at = 0;
    while (at < tokens->count &&
           !(ht_token_is_kind(tokens, at, HT_TOKEN_NUMBER) && ht_token_is_large(&tokens->items[at])))
        at++;
    if (at == tokens->count)
        return false;
    int last = tokens->count - 1;
    while (ht_token_is_kind(tokens, at, HT_TOKEN_NUMBER) || ht_token_is(tokens, at, ", ; : | ( =") ||
           ht_is_field_label(tokens, at))
        at--;
    bool is_sign = at >= 0 && tokens->items[at].text.length == 1 && !ht_token_is(tokens, at, "] >");
    if (!is_sign && ht_token_is(tokens, last, "a m r f + -"))
        at = last;
    ht_log_line line = {tokens, live, roles};
    if (at < 0 || ht_token_is_kind(tokens, at, HT_TOKEN_CLOCK) ||
        !(ht_token_is(tokens, at, "r resize resized")
              ? find_fields(&line, HT_REALLOC, at)
              : find_fields(&line, HT_FREE, at) || find_fields(&line, HT_MALLOC, at)))
        return false;
    roles->doubt = "which operation this is";
    return true;
}
