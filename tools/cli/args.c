#include "tools/cli/args.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/macros.h"

static const ht_flag help_flag = {"help", NULL, "show this help", 'h'};

const ht_flag *ht_command_flag(const ht_command *command, size_t n)
{
    for (size_t list = 0; list < HT_COUNT(command->flags) && command->flags[list]; list++)
        for (const ht_flag *flag = command->flags[list]; flag->name; flag++)
            if (!(command->without && strcmp(flag->name, command->without) == 0) && n-- == 0)
                return flag;
    return n == 0 ? &help_flag : NULL;
}

bool ht_command_starts_program(const ht_command *command)
{
    return strstr(command->operands, "PROGRAM...") != NULL;
}

static const ht_flag *find_long(const ht_command *command, const char *name, size_t length)
{
    const ht_flag *flag;
    for (size_t n = 0; (flag = ht_command_flag(command, n)); n++)
        if (strlen(flag->name) == length && strncmp(flag->name, name, length) == 0)
            break;
    return flag;
}

static const ht_flag *find_short(const ht_command *command, char letter)
{
    const ht_flag *flag;
    for (size_t n = 0; (flag = ht_command_flag(command, n)); n++)
        if (flag->letter == letter)
            break;
    return flag;
}

static bool refuse_unknown(const ht_command *command, const char *word, ht_error *error)
{
    int length = (int)strcspn(word, "=");
    char *name = ht_format("%.*s", length, word);
    ht_suggestion nearest = {.typed = name + strspn(name, "-")};
    const ht_flag *flag;
    for (size_t n = 0; (flag = ht_command_flag(command, n)); n++)
        ht_suggestion_consider(&nearest, flag->name);
    free(name);
    if (nearest.best)
        return ht_fail(error, "%s has no flag %.*s; did you mean --%s?", command->name, length, word,
                       nearest.best);
    return ht_fail(error, "%s has no flag %.*s; see heaptrace %s --help", command->name, length, word,
                   command->name);
}

/* `attached` is what followed the flag in its own word, if anything. Otherwise a value is taken from `rest`.
 */
static bool add_flag(ht_args *args, const ht_flag *flag, const char *attached, char *const **rest,
                     ht_error *error)
{
    if (!flag->value && attached)
        return ht_fail(error, "--%s takes no value", flag->name);
    const char *value = flag->value ? attached : "";
    if (!value && **rest)
        value = *(*rest)++;
    if (!value || (flag->value && !*value))
        return ht_fail(error, "--%s needs a value: --%s %s", flag->name, flag->name, flag->value);
    *HT_PUSH(args->given) = (ht_given_flag){flag, value};
    return true;
}

static bool parse_long(ht_args *args, const char *word, char *const **rest, ht_error *error)
{
    const char *equals = strchr(word, '=');
    const ht_flag *flag = find_long(args->command, word + 2, strcspn(word + 2, "="));
    if (!flag)
        return refuse_unknown(args->command, word, error);
    return add_flag(args, flag, equals ? equals + 1 : NULL, rest, error);
}

static bool parse_short(ht_args *args, const char *word, char *const **rest, ht_error *error)
{
    /* "-output" is a slip for --output, not a request to write to "utput". */
    size_t length = strcspn(word + 1, "=");
    if (length > 1 && find_long(args->command, word + 1, length))
        return refuse_unknown(args->command, word, error);
    for (const char *letter = word + 1; *letter; letter++) {
        const ht_flag *flag = find_short(args->command, *letter);
        if (!flag)
            return refuse_unknown(args->command, word, error);
        if (flag->value)
            return add_flag(args, flag, letter[1] ? letter + 1 : NULL, rest, error);
        *HT_PUSH(args->given) = (ht_given_flag){flag, ""};
    }
    return true;
}

static bool check_operands(const ht_args *args, ht_error *error)
{
    const ht_command *command = args->command;
    size_t count = 0;
    for (const char *name = command->operands; *name; count++) {
        size_t length = strcspn(name, " ");
        if (count >= args->operand_count && *name != '[')
            return ht_fail(error, "%s needs %.*s; usage: heaptrace %s [options] %s", command->name,
                           (int)strcspn(name, " ."), name, command->name, command->operands);
        name += length + (name[length] == ' ');
    }
    if (args->operand_count > count && !strstr(command->operands, "..."))
        return ht_fail(error, "\"%s\" is one operand too many; usage: heaptrace %s [options] %s",
                       args->operands[count], command->name, command->operands);
    return true;
}

bool ht_args_parse(ht_args *args, const ht_command *command, char *const words[], ht_error *error)
{
    size_t count = 0;
    while (words[count])
        count++;
    *args = (ht_args){.command = command, .operands = ht_alloc(count + 1, sizeof(char *))};

    for (bool flags_ended = false; *words;) {
        char *word = *words++;
        if (flags_ended || word[0] != '-' || word[1] == '\0') {
            args->operands[args->operand_count++] = word;
            flags_ended |= ht_command_starts_program(command);
        } else if (strcmp(word, "--") == 0) {
            flags_ended = true;
        } else if (!(word[1] == '-' ? parse_long : parse_short)(args, word, &words, error)) {
            return false;
        } else if (ht_args_has(args, help_flag.name)) {
            return true;
        }
    }
    return check_operands(args, error);
}

void ht_args_release(ht_args *args)
{
    free(args->given.items);
    free(args->operands);
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Whether that many insertions, deletions, changes or swaps of neighbours turn one into the other. */
static bool within(const char *a, const char *b, size_t edits)
{
    for (; *a && same_letter(*a, *b); b++)
        a++;
    if (!*a || !*b)
        return strlen(a) + strlen(b) <= edits;
    if (edits-- == 0)
        return false;
    bool swapped = same_letter(a[0], b[1]) && same_letter(a[1], b[0]);
    return within(a + 1, b, edits) || within(a, b + 1, edits) || within(a + 1, b + 1, edits) ||
           (swapped && within(a + 2, b + 2, edits));
}

void ht_suggestion_consider(ht_suggestion *suggestion, const char *name)
{
    size_t length = strlen(suggestion->typed);
    size_t allowed = ht_min(length / 3, 2);
    size_t distance = 0;
    while (distance <= allowed && !within(suggestion->typed, name, distance))
        distance++;
    bool is_part = length >= 3 && strstr(name, suggestion->typed);
    if ((distance <= allowed || is_part) && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = name;
        suggestion->distance = distance;
    }
}
