#include "tools/cli/command.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/base/units.h"
#include "core/heap/models/table.h"
#include "tools/cli/args.h"

#define DIGITS "0123456789"

const ht_flag ht_json_flags[] = {
    {"json", NULL, "print JSON instead of text", 0},
    {0},
};

const ht_flag ht_heap_flags[] = {
    {"policy", HT_POLICY_CHOICES, "how the heap places blocks (default first)", 0},
    {"heap-size", "SIZE", "a fixed heap of this size, such as 64K (default: it grows)", 0},
    {"align", "N", "round blocks up to this power of two (default 1, or the allocator's own)", 0},
    {"header", "N", "bytes of overhead in each block (default 0)", 0},
    {"word", "4|8", "the target's pointer size, for an embedded allocator (default 8, or its only one)", 0},
    {0},
};

char *const *ht_args_operands(const ht_args *args)
{
    return args->operands;
}

static const ht_given_flag *last_given(const ht_args *args, const char *flag)
{
    for (size_t i = args->given.count; i-- > 0;)
        if (strcmp(args->given.items[i].flag->name, flag) == 0)
            return &args->given.items[i];
    return NULL;
}

bool ht_args_has(const ht_args *args, const char *flag)
{
    return last_given(args, flag) != NULL;
}

const char *ht_args_value(const ht_args *args, const char *flag)
{
    const ht_given_flag *given = last_given(args, flag);
    return given ? given->value : NULL;
}

const char *ht_args_first_of(const ht_args *args, const ht_flag flags[])
{
    while (flags->name && !ht_args_has(args, flags->name))
        flags++;
    return flags->name;
}

const ht_flag *ht_args_flag(const ht_args *args, const char *flag)
{
    const ht_given_flag *given = last_given(args, flag);
    return given ? given->flag : NULL;
}

const char *ht_args_nth(const ht_args *args, const char *flag, size_t n)
{
    for (size_t i = 0; i < args->given.count; i++)
        if (strcmp(args->given.items[i].flag->name, flag) == 0 && n-- == 0)
            return args->given.items[i].value;
    return NULL;
}

bool ht_flag_number(const char *text, uint64_t *number)
{
    size_t lead = strspn(text, DIGITS);
    if (text[lead] != ',' || lead == 0 || lead > 3 || *text == '0')
        return ht_parse_number(text, number);
    char *digits = ht_copy(text);
    size_t length = lead;
    for (text += lead; *text == ',' && strspn(text + 1, DIGITS) == 3; text += 4, length += 3)
        memcpy(digits + length, text + 1, 3);
    digits[length] = '\0';
    bool sound = !*text && ht_parse_number(digits, number);
    free(digits);
    return sound;
}

bool ht_args_number(const ht_args *args, const char *flag, uint64_t *number, ht_error *error)
{
    const char *value = ht_args_value(args, flag);
    return !value || ht_flag_number(value, number) ||
           ht_fail(error, "--%s: \"%s\" is not a whole number from 0 to 2^64 - 1", flag, value);
}

bool ht_args_size(const ht_args *args, const char *flag, uint64_t *bytes, ht_error *error)
{
    const char *value = ht_args_value(args, flag);
    return !value || ht_parse_size(value, bytes) ||
           ht_fail(error, "--%s: \"%s\" is not a size; write it like 4096, 0x1000, 64K or 1.5M", flag, value);
}

bool ht_args_choice(const ht_args *args, const char *flag, unsigned *choice, ht_error *error)
{
    const ht_given_flag *given = last_given(args, flag);
    if (!given)
        return true;
    const char *name = given->flag->value;
    for (unsigned position = 0; *name; position++) {
        size_t length = strcspn(name, "|");
        if (strlen(given->value) == length && strncasecmp(given->value, name, length) == 0) {
            *choice = position;
            return true;
        }
        name += length + (name[length] == '|');
    }
    return ht_fail(error, "--%s: \"%s\" is not one of %s", flag, given->value, given->flag->value);
}

bool ht_args_heap(const ht_args *args, ht_heap_options *options, ht_error *error)
{
    ht_heap_options described = {0};
    bool any = false;
    for (const ht_flag *flag = ht_heap_flags; flag->name; flag++) {
        const char *value = ht_args_value(args, flag->name);
        if (value && !ht_heap_options_set(&described, flag->name, value, error))
            return ht_fail(error, "--%s: %s", flag->name, error->message);
        any |= value != NULL;
    }
    if (any)
        *options = described;
    return true;
}
