#include "tools/input/formats/logs/pattern.h"

#include <string.h>

#include "tools/support/strings.h"

enum { WORD_MAX = 1024, PADDING_MAX = 128 };

/* So many characters of a pattern's own text, before a number that is wrong, show a garbled call. */
enum { TELLING_TEXT = 3 };

/* After a size alone it takes more, since "1200 bytes" is common prose. */
enum { TELLING_TEXT_AFTER_SIZE = 10 };

const char *ht_field_name(ht_field field)
{
    static const char *const names[HT_FIELD_NONE] = {
        "{size}",    "{size:x}",      "{count}",  "{alignment}", "{time_ms}",
        "{address}", "{old_address}", "{caller}", "{thread}",    "{}",
    };
    return names[field];
}

static bool is_number(ht_field field)
{
    return field < HT_FIELD_CALLER;
}

static bool is_address(ht_field field)
{
    return field == HT_FIELD_ADDRESS || field == HT_FIELD_OLD_ADDRESS;
}

bool ht_log_pattern_has(const ht_log_pattern *pattern, ht_field field)
{
    for (size_t i = 0; i < pattern->count; i++)
        if (pattern->steps[i].field == field)
            return true;
    return false;
}

/* The length of what is written as a field at `text`, or 0. Other braces are plain text. */
static size_t field_length(const char *text)
{
    if (*text != '{')
        return 0;
    size_t length = 1;
    while (ht_in_word(text[length]) || text[length] == ':')
        length++;
    return text[length] == '}' ? length + 1 : 0;
}

static bool parse_steps(const char *text, ht_log_pattern *pattern, ht_error *error)
{
    for (;;) {
        ht_pattern_step step = {{text, 0}, 0};
        while (*text && !field_length(text))
            text++;
        step.text.length = (size_t)(text - step.text.start);
        while (step.field < HT_FIELD_NONE && !ht_starts_with(text, ht_field_name(step.field)))
            step.field++;
        if (*text && step.field == HT_FIELD_NONE)
            return ht_fail(error,
                           "%.*s is not a field; use {size}, {size:x}, {address}, {old_address}, {caller}, "
                           "{thread}, {time_ms}, {count}, {alignment} or {}",
                           (int)field_length(text), text);
        if (step.field < HT_FIELD_ANY && ht_log_pattern_has(pattern, step.field))
            return ht_fail(error, "it has %s twice", ht_field_name(step.field));
        if (*text && pattern->count && !step.text.length)
            return ht_fail(error, "nothing stands between two of its fields to show where the first ends");
        if (pattern->count == HT_PATTERN_STEPS)
            return ht_fail(error, "it has more than %d fields", HT_PATTERN_STEPS - 1);
        pattern->steps[pattern->count++] = step;
        if (!*text)
            return true;
        text += field_length(text);
    }
}

static bool check_fields(const ht_log_pattern *pattern, ht_error *error)
{
    static const struct {
        ht_field field;
        ht_op op;
    } own_fields[] = {
        {HT_FIELD_OLD_ADDRESS, HT_REALLOC}, {HT_FIELD_COUNT, HT_CALLOC}, {HT_FIELD_ALIGNMENT, HT_MEMALIGN}};
    const char *op = ht_op_name(pattern->op);
    int sizes = ht_log_pattern_has(pattern, HT_FIELD_SIZE) + ht_log_pattern_has(pattern, HT_FIELD_HEX_SIZE);
    if (!ht_log_pattern_has(pattern, HT_FIELD_ADDRESS))
        return ht_fail(error, "a %s needs {address}", op);
    if (sizes > 1 || (!sizes && pattern->op != HT_FREE))
        return ht_fail(error, "a %s needs either {size} or {size:x}", op);
    if (pattern->op == HT_REALLOC && !ht_log_pattern_has(pattern, HT_FIELD_OLD_ADDRESS))
        return ht_fail(error, "a realloc needs {old_address}");
    for (size_t i = 0; i < HT_COUNT(own_fields); i++)
        if (pattern->op != own_fields[i].op && ht_log_pattern_has(pattern, own_fields[i].field))
            return ht_fail(error, "only a %s has %s; write {} to pass over a word",
                           ht_op_name(own_fields[i].op), ht_field_name(own_fields[i].field));
    return true;
}

bool ht_log_pattern_parse(const char *text, ht_log_pattern *pattern, ht_error *error)
{
    pattern->count = 0;
    ht_slice name = {text, strcspn(text, "=")};
    if (!text[name.length] || ht_next_word(text).length != name.length || !ht_op_of_word(name, &pattern->op))
        return ht_fail(error, "it does not start with malloc=, calloc=, realloc=, memalign= or free=");
    text += name.length + 1;
    if (!parse_steps(text + strspn(text, " \t"), pattern, error))
        return false;
    ht_slice *ending = &pattern->steps[pattern->count - 1].text;
    while (ending->length && ht_is_space(ending->start[ending->length - 1]))
        ending->length--;
    return check_fields(pattern, error);
}

typedef struct {
    const char *at;
    ht_address_style style;
    size_t letters, marks; /* of the pattern's own text, matched so far */
    size_t numbers;
    bool starts_with_field, has_address;
    bool has_telling_start; /* the text before the first field is all there, and prose would not have it */
} matcher;

static const char *after_padding(const char *at)
{
    for (size_t i = 0; i < PADDING_MAX && ht_is_space(*at); i++)
        at++;
    return at;
}

/* A space stands for any run of them, and printf's padding may come before a mark. */
static bool match_text(matcher *state, ht_slice text)
{
    for (size_t i = 0; i < text.length; i++) {
        char wanted = text.start[i];
        if (ht_is_space(wanted)) {
            if (!ht_is_space(*state->at) && !(i && ht_is_space(text.start[i - 1])))
                return false;
            state->at = after_padding(state->at);
            continue;
        }
        bool is_mark = !ht_in_word(wanted);
        if (is_mark)
            state->at = after_padding(state->at);
        if (*state->at != wanted)
            return false;
        state->at++;
        state->marks += is_mark;
        state->letters += !is_mark;
    }
    return true;
}

/* A number that runs into a letter, a stray byte or a fraction is not the number that was printed. */
static bool ends_number(const char *at)
{
    return !*at || *at == '\t' ||
           (*at >= ' ' && *at <= '~' && !ht_in_word(*at) && *at != '?' &&
            !(*at == '.' && ht_is_digit(at[1])));
}

static bool match_number(matcher *state, ht_field field, ht_slice next, ht_match *match)
{
    const char *at = state->at = after_padding(state->at);
    ht_numeral number = is_address(field) ? ht_scan_address(at, state->style != HT_ADDRESSES_DECIMAL)
                                          : ht_scan_number(at, field == HT_FIELD_HEX_SIZE);
    if (!number.length ||
        (is_address(field) && state->style == HT_ADDRESSES_PREFIXED && !number.prefixed && number.value))
        return false;
    at += number.length;
    if (field == HT_FIELD_TIME && *at == '.' && ht_is_digit(at[1]))
        at += 1 + ht_scan_number(at + 1, false).length;
    if (!next.length && !ends_number(at))
        return false;
    match->values[field] = number.value;
    match->texts[field] = (ht_slice){state->at, (size_t)(at - state->at)};
    state->at = at;
    state->numbers++;
    state->has_address |= is_address(field) && (number.prefixed || number.digits >= HT_TELLING_DIGITS);
    return true;
}

/* A word ends where the pattern's next text starts, or at a space. A name that a mark closes may hold spaces.
 */
static bool match_word(matcher *state, ht_field field, ht_slice next, ht_match *match)
{
    const char *start = state->at = after_padding(state->at);
    bool closed = field != HT_FIELD_ANY && next.length && !ht_is_space(*next.start);
    const char *at = start;
    for (; *at && at < start + WORD_MAX && (closed || !ht_is_space(*at)); at++) {
        matcher ahead = {.at = at};
        if (next.length && *at == *next.start && match_text(&ahead, next))
            break;
    }
    state->at = at;
    while (at > start && ht_is_space(at[-1]))
        at--;
    if (field != HT_FIELD_ANY)
        match->texts[field] = (ht_slice){start, (size_t)(at - start)};
    return at > start || (next.length && *start == *next.start);
}

static bool match_field(matcher *state, const ht_pattern_step *step, ht_match *match)
{
    if (step->field == HT_FIELD_NONE) /* the pattern's last word must not be the start of a longer one */
        return !step->text.length || !ht_in_word(state->at[-1]) || !ht_in_word(*state->at);
    return is_number(step->field) ? match_number(state, step->field, step[1].text, match)
                                  : match_word(state, step->field, step[1].text, match);
}

/* Whether what was matched is more than prose such as "1200 bytes free" or "malloc failed". */
static bool shows_call(const matcher *state, ht_field failed)
{
    bool only_size = state->starts_with_field && !state->has_address;
    if (state->letters + state->marks < (only_size ? TELLING_TEXT_AFTER_SIZE : TELLING_TEXT))
        return false;
    if (state->numbers || state->has_telling_start)
        return true;
    if (!*state->at)
        return state->marks && (failed != HT_FIELD_NONE || state->letters > 2 * TELLING_TEXT);
    if (is_address(failed) && state->style == HT_ADDRESSES_PREFIXED)
        return *state->at == '0';
    return is_number(failed) && ht_is_digit(*state->at);
}

ht_match_result ht_log_pattern_match(const ht_log_pattern *pattern, const char *at, ht_address_style style,
                                     ht_match *match)
{
    matcher state = {.at = at, .style = style, .starts_with_field = !pattern->steps->text.length};
    for (const ht_pattern_step *step = pattern->steps; step < pattern->steps + pattern->count; step++) {
        if (!match_text(&state, step->text))
            return shows_call(&state, HT_FIELD_NONE) ? HT_BROKEN_MATCH : HT_NO_MATCH;
        if (step == pattern->steps) {
            *match = (ht_match){0};
            state.has_telling_start = state.marks >= 2 || state.letters > TELLING_TEXT_AFTER_SIZE ||
                                      (state.letters && state.at[-1] == '(');
        }
        if (!match_field(&state, step, match))
            return shows_call(&state, step->field) ? HT_BROKEN_MATCH : HT_NO_MATCH;
    }
    match->end = state.at;
    return HT_MATCH;
}

bool ht_log_pattern_ends_at(const ht_log_pattern *pattern, const char *at, ht_address_style style)
{
    const ht_pattern_step *end = pattern->steps + pattern->count;
    for (const ht_pattern_step *first = pattern->steps; first < end; first++) {
        matcher state = {.at = at, .style = style};
        ht_match match;
        const ht_pattern_step *step = first;
        while (is_number(first->field) && step < end && (step == first || match_text(&state, step->text)) &&
               match_field(&state, step, &match))
            step++;
        if (state.numbers >= 2)
            return true;
    }
    return false;
}
