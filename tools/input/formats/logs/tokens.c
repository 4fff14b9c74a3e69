#include "tools/input/formats/logs/tokens.h"

#include <string.h>

#define DIGITS "0123456789"

/* A word of hex digits that starts with a letter is a number if it is as long as an address. */
enum { ADDRESS_DIGITS = 8 };

static bool is_pair_after(const char *at, char mark)
{
    return at[0] == mark && ht_is_digit(at[1]) && ht_is_digit(at[2]) && !ht_is_digit(at[3]);
}

/* "10:15:07,123", "2026-03-02T10:15:07.1Z" or "0.0022"; or 0. */
static size_t clock_length(const char *text)
{
    const char *at = text + strspn(text, DIGITS);
    bool is_time = is_pair_after(at, ':') && is_pair_after(at + 3, ':');
    bool is_date = (*at == '-' || *at == '/') && is_pair_after(at, *at) && is_pair_after(at + 3, *at);
    if (at == text || !(is_time || is_date || (*at == '.' && ht_is_digit(at[1]))))
        return 0;
    while (ht_in_word(*at) || (*at && strchr(":.-/", *at) && ht_is_digit(at[1])))
        at++;
    if (!is_time && !is_date)
        return (size_t)(at - text);
    bool has_thousandths = *at == ',' && strspn(at + 1, DIGITS) == 3 && (at[4] == ' ' || at[4] == ']');
    return (size_t)(at - text) + (has_thousandths ? 4 : 0);
}

static size_t word_length(const char *text)
{
    const char *at = text;
    bool is_file = false;
    while (ht_in_word(*at) || (*at == '.' && ht_is_letter(at[1])) ||
           (is_file && *at == ':' && ht_is_digit(at[1])))
        is_file |= *at++ == '.';
    return (size_t)(at - text);
}

static size_t mark_length(const char *text)
{
    size_t length = (text[0] == '-' || text[0] == '=') && text[1] == '>' ? 2 : 1;
    while ((text[length] & 0xC0) == 0x80)
        length++;
    return length;
}

static ht_token token_at(const char *text)
{
    size_t length = clock_length(text);
    if (length)
        return (ht_token){.kind = HT_TOKEN_CLOCK, .text = {text, length}};
    ht_numeral number = ht_scan_address(text, true);
    if (number.length && !ht_in_word(text[number.length]) &&
        (ht_is_digit(*text) || !number.digits || number.digits >= ADDRESS_DIGITS))
        return (ht_token){.kind = HT_TOKEN_NUMBER, .text = {text, number.length}, .number = number};
    if (ht_in_word(*text))
        return (ht_token){.kind = HT_TOKEN_WORD, .text = {text, word_length(text)}, .number = number};
    return (ht_token){.kind = HT_TOKEN_MARK, .text = {text, mark_length(text)}};
}

void ht_tokens_split(const char *line, ht_tokens *tokens)
{
    for (tokens->count = 0; tokens->count < HT_TOKENS_MAX;) {
        size_t spaces = strspn(line, " \t");
        if (!line[spaces])
            return;
        ht_token *token = &tokens->items[tokens->count++];
        *token = token_at(line + spaces);
        token->after_space = spaces > 0;
        line = token->text.start + token->text.length;
    }
}

bool ht_token_is(const ht_tokens *tokens, int at, const char *list)
{
    if (at < 0 || at >= tokens->count)
        return false;
    const ht_token *token = &tokens->items[at];
    char first = *token->text.start;
    /* Most tokens are in no list, which their first byte shows. */
    return !ht_is_digit(first) && strchr(list, ht_is_letter(first) ? first | 0x20 : first) &&
           ht_word_is_one_of(token->text, list);
}
