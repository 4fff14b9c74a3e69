#include "tools/analysis/sites/names.h"

#include <ctype.h>
#include <string.h>

#include "tools/support/memory.h"
#include "tools/support/strings.h"
#include "tools/symbols/functions.h"

static bool in_word(char letter)
{
    return isalnum((unsigned char)letter) || letter == '_';
}

/* The end of the <...>, (...) or [...] that starts at `text`. */
static const char *after_brackets(const char *text)
{
    char open = *text;
    char close = (char)(open == '<' ? '>' : open == '(' ? ')' : ']');
    size_t depth = 0;
    size_t parentheses = 0; /* an angle bracket within them may be a comparison */
    for (; *text; text++) {
        if (open == '<' && (*text == '(' || (*text == ')' && parentheses)))
            parentheses = *text == '(' ? parentheses + 1 : parentheses - 1;
        else if (!parentheses && *text == open)
            depth++;
        else if (!parentheses && *text == close && !(close == '>' && text[-1] == '-') && --depth == 0)
            return text + 1;
    }
    return text;
}

/* The length of "operator<<", "operator()" or "operator new[]" at `text`, or 0. */
static size_t operator_length(const char *text)
{
    size_t length = strlen("operator");
    if (!ht_starts_with(text, "operator") || in_word(text[length]))
        return 0;
    if (ht_starts_with(text + length, "()"))
        return length + 2;
    if (text[length] == ' ')
        return length + strcspn(text + length, "<(");
    size_t signs = strspn(text + length, "+-*/%^&|~!=<>,[]");
    /* In "operator()<int>" and "operator+<int>", the last sign opens template arguments. */
    bool opens = signs > 1 && text[length + signs - 1] == '<' && in_word(text[length + signs]);
    return length + signs - opens;
}

/* The length of the piece of a name at `text` that is kept as it is. */
static size_t kept_length(const char *text, bool at_start)
{
    size_t length = operator_length(text);
    if (length)
        return length;
    if (*text == '<' && at_start) /* Rust's <Type as Trait>::method */
        return (size_t)(after_brackets(text) - text);
    while (in_word(text[length]))
        length++;
    return length ? length : 1;
}

/* Passes the qualifiers that follow parameters, as in "f() const &::{lambda()#1}". */
static const char *after_qualifiers(const char *text)
{
    while (ht_starts_with(text, " const") || ht_starts_with(text, " volatile") || ht_starts_with(text, " &"))
        text += 1 + strcspn(text + 1, " :");
    return text;
}

char *ht_short_name(const char *function)
{
    static const char anonymous[] = "(anonymous namespace)::";
    char *name = ht_copy(function);
    bool has_parameters = strchr(function, '('); /* else a space may be part of a table's label */
    size_t length = 0;
    for (const char *text = function; *text && !ht_is_symbol_suffix(text);) {
        if (ht_starts_with(text, anonymous)) {
            text += strlen(anonymous);
        } else if (*text == '(') {
            text = after_qualifiers(after_brackets(text));
        } else if (ht_starts_with(text, "[abi:") || ht_starts_with(text, "[clone ") ||
                   (*text == '<' && length)) {
            text = after_brackets(text);
        } else if (*text == ' ' && has_parameters) {
            text++;
            if (*text && (!strchr("[<(", *text) ||
                          ht_starts_with(text, anonymous))) /* what came before was the return type */
                length = 0;
        } else {
            size_t kept = kept_length(text, length == 0);
            memcpy(name + length, text, kept);
            length += kept;
            text += kept;
        }
    }
    if (length)
        name[length] = '\0';
    else
        memcpy(name, function, strlen(function));
    return name;
}

const char *ht_base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool ht_pattern_matches(const char *pattern, const char *text)
{
    if (!text || !*text)
        return false;
    bool anchored = *pattern == '^';
    pattern += anchored;
    if (anchored && *pattern != *text && *pattern != '*' && *pattern) /* most tries end here */
        return false;
    const char *text_end = text + strlen(text);
    for (;; anchored = false) {
        size_t length = strcspn(pattern, "*");
        size_t left = (size_t)(text_end - text);
        bool last = !pattern[length];
        if (last && length && pattern[length - 1] == '$') {
            length--;
            return (anchored ? left == length : left >= length) &&
                   !memcmp(text_end - length, pattern, length);
        }
        const char *found = memmem(text, anchored && length < left ? length : left, pattern, length);
        if (!found || last)
            return found;
        text = found + length;
        pattern += length + 1;
    }
}
