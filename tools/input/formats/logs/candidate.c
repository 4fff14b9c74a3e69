#include "tools/input/formats/logs/candidate.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

/* No allocator's header and padding are larger than this. */
enum { OVERHEAD_MAX = 32 };

/* Sizes with a hex letter that are fewer than one in so many are garbled; a clock falls back as seldom. */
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
        part->field = field_at(tokens, roles, at);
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

bool ht_candidates_share_layout(const ht_candidate *a, const ht_candidate *b)
{
    bool same = a->count == b->count && a->op_part == b->op_part;
    for (size_t i = 0; same && i < a->count; i++)
        same = i == a->op_part || is_same_part(&a->parts[i], &b->parts[i]);
    return same;
}

static void quote(const ht_tokens *tokens, uint64_t number, ht_quoted_line *line)
{
    line->number = number;
    snprintf(line->text, sizeof line->text, "%s", tokens->items[0].text.start);
}

static void weigh_size(ht_candidate *candidate, const ht_token *size, ht_numeral block)
{
    uint64_t address = block.value;
    uint64_t gap = address - candidate->last_address;
    if (candidate->last_hex_size && (block.prefixed || ht_is_hex_address(block)) &&
        address > candidate->last_address) {
        candidate->gaps_against_hex += gap < candidate->last_hex_size;
        candidate->gaps_for_hex += gap - candidate->last_hex_size <= OVERHEAD_MAX &&
                                   gap > candidate->last_decimal_size + OVERHEAD_MAX / 2;
    }
    ht_numeral decimal = ht_scan_number(size->text.start, false);
    bool in_b = decimal.length && decimal.length + 1 == size->text.length &&
                (size->text.start[decimal.length] | 0x20) == 'b';
    bool padded = size->number.digits == 8 && *size->text.start == '0';
    candidate->sizes_in_b += in_b;
    candidate->hex_sizes += size->number.has_letter || padded;
    candidate->last_address = address;
    candidate->last_hex_size = size->number.value;
    candidate->last_decimal_size = decimal.value;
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
    if (!size->number.prefixed)
        weigh_size(candidate, size, tokens->items[roles->at[HT_FIELD_ADDRESS]].number);
    if (candidate->hex_sizes && !candidate->first_hex.number)
        quote(tokens, number, &candidate->first_hex);
    if (roles->leading_number != HT_NO_TOKEN) {
        uint64_t leading = tokens->items[roles->leading_number].number.value;
        candidate->leading_is_size = roles->leading_number == roles->at[HT_FIELD_SIZE];
        candidate->leading_numbers += leading != candidate->last_leading;
        candidate->leading_falls += leading < candidate->last_leading;
        candidate->last_leading = leading;
    }
}

static bool has_unit_b(const ht_candidate *candidate)
{
    return candidate->sizes_in_b * 2 > candidate->lines;
}

static bool seems_hex(const ht_candidate *candidate)
{
    return !has_unit_b(candidate) && (candidate->hex_sizes * RARE > candidate->lines ||
                                      (candidate->gaps_for_hex >= 2 && !candidate->gaps_against_hex &&
                                       candidate->gaps_for_hex * RARE > candidate->lines));
}

const char *ht_candidate_doubt(const ht_candidate *candidate, const ht_quoted_line **line)
{
    *line = &candidate->first;
    if (candidate->doubtful_lines * 2 > candidate->lines)
        return candidate->doubt;
    bool leading_is_clock = candidate->leading_falls * RARE <= candidate->leading_numbers;
    if (candidate->leading_is_size ? leading_is_clock && candidate->leading_numbers >= TELLING_LINES
                                   : !leading_is_clock && candidate->leading_falls > 1)
        return "whether the first number is the size";
    if (candidate->first_hex.number)
        *line = &candidate->first_hex;
    return seems_hex(candidate) ? "whether the sizes are hex" : NULL;
}

void ht_candidate_print(const ht_candidate *candidate, ht_text *text)
{
    ht_text_printf(text, "%s=", ht_op_name(candidate->op));
    for (const ht_candidate_part *part = candidate->parts; part < candidate->parts + candidate->count;
         part++) {
        bool is_size = part->field == HT_FIELD_SIZE;
        ht_field field = is_size && seems_hex(candidate) ? HT_FIELD_HEX_SIZE : part->field;
        ht_text_printf(text, "%s%s%s", part->after_space ? " " : "",
                       field == HT_FIELD_NONE ? part->text : ht_field_name(field),
                       is_size && has_unit_b(candidate) ? "B" : "");
    }
}
