#include "tools/input/formats/logs/roles.h"

#include <string.h>

#include "tools/input/formats/logs/line.h"

/* Works out which number of a log's line is the size. */

#define STATISTICS "free heap total used largest remaining available left min max peak"
#define OTHER_UNITS "k kb kib m mb mib words"

/* Functions whose first small arguments are those of the C library's, whatever follows. */
#define KNOWN_SIGNATURES                                                                                     \
    "heap_caps_malloc heap_caps_calloc heap_caps_realloc heap_caps_aligned_alloc kmalloc kzalloc kcalloc "   \
    "krealloc k_heap_alloc k_heap_calloc k_heap_realloc k_heap_aligned_alloc"
#define STANDARD_NAMES                                                                                       \
    "malloc calloc realloc memalign aligned_alloc pvportmalloc pvportcalloc k_malloc k_calloc "              \
    "k_aligned_alloc"

static bool may_be_size(const ht_token *token)
{
    return token->kind == HT_TOKEN_NUMBER && token->number.digits;
}

static int first_token(const ht_roles *roles)
{
    int first = roles->op_at;
    for (ht_field field = HT_FIELD_ADDRESS; field <= HT_FIELD_OLD_ADDRESS; field++)
        if (roles->at[field] != HT_NO_TOKEN && roles->at[field] < first)
            first = roles->at[field];
    return first;
}

/* As in "1200 bytes free" and "15 ms", but not "32 bytes, free 1200". */
static bool is_statistic(const ht_log_line *line, int at, bool has_unit)
{
    const ht_tokens *tokens = line->tokens;
    if (!has_unit)
        return ht_token_is(tokens, at + 1, "ms us") && !ht_token_is(tokens, at + 2, "= :");
    return ht_token_is(tokens, at + 2, "free left remaining available used total") &&
           !ht_token_is_kind(tokens, at + 3, HT_TOKEN_NUMBER) && !ht_token_is(tokens, at + 3, "= : heap");
}

/* As in "0x..., free heap size: 1200", "0x..., total allocated 1200 bytes" and "1200 bytes in use". */
static bool may_be_statistic(const ht_log_line *line, int at)
{
    const ht_tokens *tokens = line->tokens;
    int label = ht_label_before(tokens, at);
    bool follows_call = label - 1 > line->roles->op_at && at > line->roles->at[HT_FIELD_ADDRESS];
    return (follows_call && ht_token_is_kind(tokens, label, HT_TOKEN_WORD) &&
            ht_token_is(tokens, label - 1, STATISTICS)) ||
           (ht_token_is(tokens, at + 2, "in") && ht_token_is(tokens, at + 3, "use total"));
}

enum { OTHER_LABEL = 1, LARGE_NO_LABEL, NO_LABEL, SIZE_LABEL, NEW_SIZE_LABEL };

static int size_rank(const ht_log_line *line, int at)
{
    const ht_tokens *tokens = line->tokens;
    const ht_token *token = &tokens->items[at];
    int label = ht_label_before(tokens, at);
    bool labelled =
        ht_has_label(line, at, SIZE_LABELS) &&
        !(ht_token_is(tokens, label, UNITS) && ht_token_is_kind(tokens, label - 1, HT_TOKEN_NUMBER) &&
          !ht_token_is(tokens, label + 1, "= :"));
    bool is_hex_word = labelled && token->kind == HT_TOKEN_WORD && token->number.length == token->text.length;
    if (ht_is_taken(line, at) || !(may_be_size(token) || is_hex_word))
        return 0;
    bool has_unit = ht_token_is(tokens, at + 1, UNITS) && !ht_token_is(tokens, at + 2, "=");
    bool before_call = at < first_token(line->roles);
    if ((ht_has_label(line, at, OTHER_LABELS) && !(before_call && has_unit)) ||
        is_statistic(line, at, has_unit))
        return 0;
    if (line->roles->op == HT_REALLOC) {
        if (ht_has_label(line, at, NEW_SIZE_LABELS) || (labelled && ht_token_is(tokens, label - 1, "new")))
            return NEW_SIZE_LABEL;
        if (ht_has_label(line, at, OLD_SIZE_LABELS " " OLD_LABELS) ||
            (labelled && ht_token_is(tokens, label - 1, "old")))
            return 0;
    }
    if (labelled || has_unit)
        return may_be_statistic(line, at) ? OTHER_LABEL : SIZE_LABEL;
    if (before_call)
        return 0;
    bool named = label != line->roles->op_at && ht_token_is_kind(tokens, label, HT_TOKEN_WORD) &&
                 ht_token_is(tokens, label + 1, "= : \"");
    return named                                                ? OTHER_LABEL
           : ht_token_is_large(token) && token->number.prefixed ? LARGE_NO_LABEL
                                                                : NO_LABEL;
}

static int find_leading_number(const ht_log_line *line)
{
    int at = first_token(line->roles) - 1;
    at -= ht_token_is(line->tokens, at, ", ; | :");
    return at >= 0 && may_be_size(&line->tokens->items[at]) && !ht_is_taken(line, at) &&
                   !ht_token_is(line->tokens, at - 1, "=")
               ? at
               : HT_NO_TOKEN;
}

/* Whether the token is within the brackets that follow the operation. */
static bool is_argument(const ht_log_line *line, int at)
{
    int inside = line->roles->op_at + 1;
    if (at <= inside || !ht_token_is(line->tokens, inside, "("))
        return false;
    while (inside < at && !ht_token_is(line->tokens, inside, ")"))
        inside++;
    return inside == at;
}

static ht_candidates find_sizes(const ht_log_line *line, int least_rank, int most_rank)
{
    ht_candidates found = {0};
    for (int at = 0; at < line->tokens->count; at++) {
        int rank = ht_token_is_kind(line->tokens, at, HT_TOKEN_NUMBER) ? size_rank(line, at) : 0;
        if (rank >= least_rank && rank <= most_rank && rank != LARGE_NO_LABEL)
            ht_consider(&found, at, 1);
    }
    return found;
}

/* As in "size=32" and "(32 bytes)", where no other word says that it is the size of something else. */
static bool is_plainly_size(const ht_log_line *line, int at)
{
    if (ht_has_label(line, at, "n s"))
        return false;
    int before = ht_label_before(line->tokens, at) - ht_has_label(line, at, SIZE_LABELS);
    return !ht_token_is_kind(line->tokens, before, HT_TOKEN_WORD) || ht_is_taken(line, before);
}

static void doubt_size(const ht_log_line *line, int rival)
{
    line->roles->doubt = "which number is the size";
    line->roles->last_rival = rival > line->roles->last_rival ? rival : line->roles->last_rival;
}

/* The first of two numbers, where calloc and memalign have it. */
static ht_field field_before_size(ht_op op)
{
    return op == HT_CALLOC ? HT_FIELD_COUNT : op == HT_MEMALIGN ? HT_FIELD_ALIGNMENT : HT_FIELD_NONE;
}

/* Reads "malloc(32) = 0x..." by the function's signature, whatever statistics follow. */
static bool take_arguments(const ht_log_line *line)
{
    const ht_tokens *tokens = line->tokens;
    ht_roles *roles = line->roles;
    int address = roles->at[HT_FIELD_ADDRESS];
    bool has_result = address < roles->op_at || ht_token_is(tokens, address - 1, ")") ||
                      ht_token_is(tokens, address - 2, ")");
    bool has_extras = ht_token_is(tokens, roles->op_at, KNOWN_SIGNATURES);
    if (!has_extras && !(has_result && ht_token_is(tokens, roles->op_at, STANDARD_NAMES)))
        return false;
    ht_candidates bare = find_sizes(line, NO_LABEL, NO_LABEL);
    while (bare.count && !is_argument(line, bare.at[bare.count - 1]))
        bare.count--;
    ht_field first = field_before_size(roles->op);
    int wanted = first == HT_FIELD_NONE ? 1 : 2;
    if (bare.count < wanted || (bare.count > wanted && !has_extras) || !is_argument(line, bare.at[0]))
        return false;
    if (first != HT_FIELD_NONE)
        roles->at[first] = bare.at[0];
    int size = roles->at[HT_FIELD_SIZE] = bare.at[wanted - 1];
    for (int at = 0; roles->op == HT_MALLOC && at < tokens->count; at++)
        if (ht_token_is_kind(tokens, at, HT_TOKEN_NUMBER) &&
            tokens->items[at].number.value != tokens->items[size].number.value &&
            size_rank(line, at) == SIZE_LABEL && is_plainly_size(line, at))
            doubt_size(line, at);
    return true;
}

/* calloc and memalign may show two numbers, in the order of their arguments. */
static void share_sizes(const ht_log_line *line, const ht_candidates *both)
{
    ht_roles *roles = line->roles;
    roles->at[field_before_size(roles->op)] = both->at[0];
    roles->at[HT_FIELD_SIZE] = both->at[1];
    bool as_arguments = is_argument(line, both->at[0]) && is_argument(line, both->at[1]);
    if (roles->op == HT_CALLOC && !as_arguments)
        roles->doubt = "whether the size is the product of the two numbers";
    else if (roles->op == HT_MEMALIGN) /* its kin differ in their order */
        roles->doubt = "which number is the size";
}

/* A label may be that of some other size, so it does not always beat a number that has none. */
static void weigh_unlabelled(const ht_log_line *line)
{
    const ht_token *items = line->tokens->items;
    int size = line->roles->at[HT_FIELD_SIZE], address = line->roles->at[HT_FIELD_ADDRESS];
    ht_candidates bare = find_sizes(line, NO_LABEL, NO_LABEL);
    for (int i = 0; i < bare.count; i++) {
        int rival = bare.at[i];
        bool is_nearer = (is_argument(line, rival) && !is_argument(line, size)) ||
                         (rival < size && (address < size || ht_token_is(line->tokens, rival + 1, "x *")));
        if (is_nearer && items[rival].number.value != items[size].number.value) {
            line->roles->at[HT_FIELD_SIZE] = rival;
            doubt_size(line, rival > size ? rival : size);
            return;
        }
    }
}

/* A number that a calloc or a realloc leaves over may be its count, or its new size. */
static void weigh_unused(const ht_log_line *line)
{
    ht_roles *roles = line->roles;
    ht_candidates unused = find_sizes(line, OTHER_LABEL, SIZE_LABEL);
    if (!unused.count)
        return;
    if (roles->op == HT_CALLOC && roles->at[HT_FIELD_COUNT] == HT_NO_TOKEN) {
        roles->at[HT_FIELD_COUNT] = unused.at[0];
        roles->doubt = "whether the size is the product of the two numbers";
    } else {
        doubt_size(line, unused.at[unused.count - 1]);
    }
}

static void choose_size(const ht_log_line *line, const ht_candidates *best)
{
    ht_roles *roles = line->roles;
    ht_field first = field_before_size(roles->op);
    int last = best->at[best->count - 1];
    if (best->count == 2 && best->rank < SIZE_LABEL && first != HT_FIELD_NONE &&
        roles->at[first] == HT_NO_TOKEN) {
        share_sizes(line, best);
    } else {
        /* A realloc tells of the old size first. */
        roles->at[HT_FIELD_SIZE] = roles->op == HT_REALLOC ? last : best->at[0];
        if (best->count > 1 || best->rank == OTHER_LABEL)
            doubt_size(line, last);
    }
    if (roles->op == HT_CALLOC || (roles->op == HT_REALLOC && best->rank != NEW_SIZE_LABEL))
        weigh_unused(line);
    else if (best->rank == SIZE_LABEL)
        weigh_unlabelled(line);
}

/* The line's operation and addresses are known. Fills in the size, a count or an alignment beside it, and any
 * doubt. False if no number can be the size. */
static bool find_size(const ht_log_line *line)
{
    ht_roles *roles = line->roles;
    ht_candidates best = {0};
    for (int at = 0; at < line->tokens->count; at++)
        ht_consider(&best, at, size_rank(line, at));
    roles->size_is_labelled = best.rank >= SIZE_LABEL;
    roles->leading_number = roles->size_is_labelled ? HT_NO_TOKEN : find_leading_number(line);
    if (best.rank < NO_LABEL && roles->leading_number != HT_NO_TOKEN)
        ht_consider(&best, roles->leading_number, NO_LABEL);
    if (!best.count)
        return false;
    if (!take_arguments(line))
        choose_size(line, &best);
    if (ht_token_is(line->tokens, roles->at[HT_FIELD_SIZE] + 1, OTHER_UNITS) &&
        roles->at[HT_FIELD_SIZE] + 1 != roles->op_at)
        roles->doubt = "whether the size is in bytes";
    return true;
}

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
    if (!(op == HT_REALLOC ? find_resized_addresses(line) : find_new_address(line)) || !find_size(line))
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
        ht_slice word = tokens->items[at].text;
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
