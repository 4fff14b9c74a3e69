#include "tools/input/formats/logs/candidate.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

/* A clock falls back less than once in so many lines. */
enum { RARE = 25, TELLING_LINES = 4 };

static ht_field field_at(const ht_tokens *tokens, const ht_roles *roles, int at)
{
    for (ht_field field = 0; field < HT_FIELD_ANY; field++)
        if (roles->at[field] == at)
            return field;
    ht_token_kind kind = tokens->items[at].kind;
    return kind == HT_TOKEN_NUMBER || kind == HT_TOKEN_CLOCK ? HT_FIELD_ANY : HT_FIELD_NONE;
}

/* The tokens from the first that matters to the last, with the labels and marks that go with them. */
static void find_extent(const ht_tokens *tokens, const ht_roles *roles, int *first, int *last)
{
    *first = *last = roles->op_at;
    for (ht_field field = 0; field < HT_FIELD_ANY; field++) {
        if (roles->at[field] == HT_NO_TOKEN)
            continue;
        *first = roles->at[field] < *first ? roles->at[field] : *first;
        *last = roles->at[field] > *last ? roles->at[field] : *last;
    }
    *last = roles->last_rival > *last ? roles->last_rival : *last;
    if (*first == roles->at[HT_FIELD_THREAD] || *first == roles->at[HT_FIELD_CALLER])
        while (*first > 0 && tokens->items[--*first].kind == HT_TOKEN_MARK)
            continue;
    bool ends_in_name = *last == roles->at[HT_FIELD_THREAD] || *last == roles->at[HT_FIELD_CALLER];
    *last += *last != roles->op_at && ht_token_is(tokens, *last + 1, ends_in_name ? ") ] \" ' , ;" : ") ]");
}

bool ht_candidate_of(const ht_tokens *tokens, const ht_roles *roles, ht_candidate *candidate)
{
    int first, last;
    find_extent(tokens, roles, &first, &last);
    if (last - first >= HT_CANDIDATE_PARTS)
        return false;
    candidate->op = roles->op;
    candidate->count = 0;
    candidate->op_part = (size_t)(roles->op_at - first);
    memset(&candidate->lines, 0, sizeof *candidate - offsetof(ht_candidate, lines));
    for (int at = first; at <= last; at++) {
        const ht_token *token = &tokens->items[at];
        if (iscntrl((uint8_t)*token->text.start)) /* noise on the wire */
            return false;
        ht_candidate_part *part = &candidate->parts[candidate->count++];
        *part = (ht_candidate_part){.field = field_at(tokens, roles, at)};
        part->may_vary =
            part->field == HT_FIELD_ANY || (part->field == HT_FIELD_NONE && token->kind == HT_TOKEN_WORD &&
                                            at != roles->op_at && !ht_is_field_label(tokens, at));
        part->after_space = at > first && token->after_space;
        if (part->field == HT_FIELD_NONE && token->text.length >= sizeof part->text)
            part->field = HT_FIELD_ANY;
        size_t length = part->field == HT_FIELD_NONE ? token->text.length : 0;
        memcpy(part->text, token->text.start, length);
        part->text[length] = '\0';
    }
    return true;
}

static bool is_same_part(const ht_candidate_part *a, const ht_candidate_part *b)
{
    return a->field == b->field && strcmp(a->text, b->text) == 0;
}

bool ht_candidate_merge(ht_candidate *candidate, const ht_candidate *other)
{
    if (candidate->op != other->op || candidate->count != other->count)
        return false;
    for (size_t i = 0; i < other->count; i++)
        if (!is_same_part(&candidate->parts[i], &other->parts[i]) &&
            !(candidate->parts[i].may_vary && other->parts[i].may_vary))
            return false;
    for (size_t i = 0; i < other->count; i++) {
        ht_candidate_part *part = &candidate->parts[i];
        part->after_space &= other->parts[i].after_space;
        if (!is_same_part(part, &other->parts[i])) {
            part->field = HT_FIELD_ANY;
            part->text[0] = '\0';
        }
    }
    return true;
}

bool ht_candidates_conflict(const ht_candidate *a, const ht_candidate *b)
{
    for (size_t i = 0; i < a->count && i < b->count; i++)
        if (strcmp(a->parts[i].text, b->parts[i].text) != 0)
            return false;
    /* One may simply go on further, to a caller that not every line has. */
    for (size_t i = 0; i < a->count && i < b->count; i++)
        if (a->parts[i].field != b->parts[i].field)
            return true;
    return a->op != b->op;
}

bool ht_candidates_share_op_word(const ht_candidate *a, const ht_candidate *b)
{
    return is_same_part(&a->parts[a->op_part], &b->parts[b->op_part]);
}

bool ht_candidate_names_function(const ht_candidate *candidate)
{
    static const char *const endings[] = {"alloc", "memalign", "free", "delete", "_r", "_hook"};
    const ht_candidate_part *word = &candidate->parts[candidate->op_part];
    size_t length = strlen(word->text);
    for (size_t i = 0; i < HT_COUNT(endings); i++)
        if (length >= strlen(endings[i]) &&
            strcasecmp(word->text + length - strlen(endings[i]), endings[i]) == 0)
            return true;
    bool is_last = candidate->op_part + 1 == candidate->count;
    return !is_last && !word[1].after_space &&
           (*word[1].text == '(' || *word[1].text == '[' ||
            (*word[1].text == ':' && strcmp(word->text, "new") == 0));
}

static void quote(const ht_tokens *tokens, uint64_t number, ht_quoted_line *line)
{
    line->number = number;
    snprintf(line->text, sizeof line->text, "%s", tokens->items[0].text.start);
}

static void weigh_rivals(ht_candidate *candidate, const ht_tokens *tokens, const ht_roles *roles)
{
    int first, last;
    find_extent(tokens, roles, &first, &last);
    uint64_t address = tokens->items[roles->at[HT_FIELD_ADDRESS]].number.value;
    for (int at = first; at <= last; at++) {
        ht_candidate_part *part = &candidate->parts[at - first];
        if (tokens->items[at].kind != HT_TOKEN_NUMBER ||
            (part->field != HT_FIELD_SIZE && part->field != HT_FIELD_ANY))
            continue;
        uint64_t value = ht_scan_number(tokens->items[at].text.start, false).value;
        if (candidate->last_address) {
            part->changes |= value != part->last_value;
            part->gaps_filled += address - candidate->last_address - part->last_value <= HT_OVERHEAD_MAX;
        }
        part->last_value = value;
    }
    candidate->last_address = address;
}

void ht_candidate_add_line(ht_candidate *candidate, const ht_tokens *tokens, const ht_roles *roles,
                           uint64_t number)
{
    if (candidate->lines++ == 0)
        quote(tokens, number, &candidate->first);
    if (roles->doubt) {
        candidate->doubtful_lines++;
        candidate->doubt = roles->doubt;
    }
    if (roles->op == HT_FREE)
        return;
    const ht_token *size = &tokens->items[roles->at[HT_FIELD_SIZE]];
    ht_size_base_add(&candidate->base, size->text, tokens->items[roles->at[HT_FIELD_ADDRESS]].number);
    candidate->has_size_above_0 |= size->number.value > 0;
    if (roles->last_rival != HT_NO_TOKEN && roles->op == HT_MALLOC)
        weigh_rivals(candidate, tokens, roles);
    if (candidate->base.hex_sizes && !candidate->first_hex.number)
        quote(tokens, number, &candidate->first_hex);
    if (roles->leading_number != HT_NO_TOKEN) {
        uint64_t leading = tokens->items[roles->leading_number].number.value;
        candidate->leading_is_size = roles->leading_number == roles->at[HT_FIELD_SIZE];
        candidate->leading_numbers += leading != candidate->last_leading;
        candidate->leading_falls += leading < candidate->last_leading;
        candidate->last_leading = leading;
    }
}

const char *ht_candidate_doubt(const ht_candidate *candidate, const ht_quoted_line **line)
{
    *line = &candidate->first;
    if (candidate->doubtful_lines * 2 > candidate->lines)
        return candidate->doubt;
    if (candidate->op != HT_FREE && candidate->op != HT_REALLOC && !candidate->has_size_above_0)
        return "which number is the size, as this one is always 0";
    bool leading_is_clock = candidate->leading_falls * RARE <= candidate->leading_numbers;
    if (candidate->leading_is_size ? leading_is_clock && candidate->leading_numbers >= TELLING_LINES
                                   : !leading_is_clock && candidate->leading_falls > 1)
        return "whether the first number is the size";
    if (candidate->first_hex.number)
        *line = &candidate->first_hex;
    return ht_size_base_seems_hex(&candidate->base) ? "whether the sizes are hex" : NULL;
}

static uint64_t likeness_to_size(const ht_candidate_part *part)
{
    return 2 * part->gaps_filled + part->changes;
}

/* Where the size is in doubt, the best guess is offered. */
static const ht_candidate_part *likeliest_size(const ht_candidate *candidate)
{
    const ht_candidate_part *best = candidate->parts, *end = best + candidate->count;
    while (best < end && best->field != HT_FIELD_SIZE)
        best++;
    if (best < end && candidate->doubtful_lines * 2 > candidate->lines)
        for (const ht_candidate_part *part = candidate->parts; part < end; part++)
            if (likeness_to_size(part) > likeness_to_size(best))
                best = part;
    return best;
}

void ht_candidate_print(const ht_candidate *candidate, ht_text *text)
{
    ht_text_printf(text, "%s=", ht_op_name(candidate->op));
    const ht_candidate_part *size = likeliest_size(candidate);
    for (const ht_candidate_part *part = candidate->parts; part < candidate->parts + candidate->count;
         part++) {
        bool has_base = part == size && part->field == HT_FIELD_SIZE; /* only that number's was weighed */
        ht_field field = part == size                   ? HT_FIELD_SIZE
                         : part->field == HT_FIELD_SIZE ? HT_FIELD_ANY
                                                        : part->field;
        if (has_base && ht_size_base_seems_hex(&candidate->base))
            field = HT_FIELD_HEX_SIZE;
        ht_text_printf(text, "%s%s%s", part->after_space ? " " : "",
                       field == HT_FIELD_NONE ? part->text : ht_field_name(field),
                       has_base && ht_size_base_has_unit_b(&candidate->base) ? "B" : "");
    }
}
