#include "tools/input/formats/logs/size_role.h"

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

bool ht_find_size(const ht_log_line *line)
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
