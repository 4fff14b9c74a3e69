#include "tools/commands/input_flags.h"

#include <stdlib.h>
#include <string.h>

#include "tools/support/memory_facts.h"
#include "tools/support/terminal.h"

/* FreeRTOS is known to log whole blocks, so it is meant unless the flags describe another allocator. */
#define USUAL_BLOCK_LOGGER "heap4"

#define SPACE_FLAG                                                                                           \
    {                                                                                                        \
        "space", "NAME", "which memory: malloc, mmap, or a pool that the program names (default: malloc)", 0 \
    }

const ht_flag ht_space_flags[] = {SPACE_FLAG, {0}};

const ht_flag ht_input_flags[] = {
    SPACE_FLAG,
    {"pattern", "OP=TEXT",
     "how a log prints one operation, such as 'malloc=+ {address} {size}'; repeat it for each", 0},
    {"block-sizes", NULL,
     "a log's sizes include the allocator's header, as FreeRTOS's traceMALLOC gives them", 0},
    {0},
};

bool ht_args_input(const ht_args *args, ht_input_options *options, ht_error *error)
{
    const char *space = ht_args_value(args, "space");
    *options = (ht_input_options){.space = space && strcmp(space, HT_MALLOC_SPACE) != 0 ? space : NULL,
                                  .elf = ht_args_value(args, "elf"),
                                  .block_sizes = ht_args_has(args, "block-sizes")};
    for (const char *pattern; (pattern = ht_args_nth(args, "pattern", options->pattern_count));) {
        if (options->pattern_count == HT_PATTERNS_MAX)
            return ht_fail(error, "--pattern can be given at most %d times", HT_PATTERNS_MAX);
        options->patterns[options->pattern_count++] = pattern;
    }
    ht_heap_options *allocator = &options->allocator;
    if (!ht_args_heap(args, allocator, error))
        return false;
    options->adds_headers = allocator->word || ht_heap_options_has_overhead(allocator);
    if (ht_args_has(args, "policy") || ht_args_has(args, "header"))
        allocator->word = ht_heap_options_word(allocator);
    else
        ht_policy_find(USUAL_BLOCK_LOGGER, &allocator->policy);
    return true;
}

/* Takes over `typed`. */
static char *with_word(char *typed, const char *flag, const char *value)
{
    char *word = ht_shell_word(value);
    char *longer = ht_format("%s%s%s%s", typed, *typed ? " " : "", flag, word);
    free(word);
    free(typed);
    return longer;
}

char *ht_args_typed_input(const ht_args *args, const char *path, bool with_elf)
{
    char *typed = ht_copy(ht_args_has(args, "block-sizes") ? "--block-sizes" : "");
    const char *value;
    for (size_t i = 0; (value = ht_args_nth(args, "pattern", i)); i++)
        typed = with_word(typed, "--pattern ", value);
    bool names_frames = with_elf || ht_args_has(args, "focus");
    if (names_frames && (value = ht_args_value(args, "elf")))
        typed = with_word(typed, "--elf ", value);
    if (names_frames && (value = ht_args_value(args, "sysroot")))
        typed = with_word(typed, "--sysroot ", value);
    typed = with_word(typed, "", path);
    static const char *const selecting[][2] = {{"space", "--space "}, {"from", "--from "},
                                               {"to", "--to "},       {"thread", "--thread "},
                                               {"focus", "--focus "}, {"process", "--process "}};
    for (size_t flag = 0; flag < HT_COUNT(selecting); flag++)
        for (size_t i = 0; (value = ht_args_nth(args, selecting[flag][0], i)); i++)
            typed = with_word(typed, selecting[flag][1], value);
    return ht_args_has(args, "all") ? with_word(typed, "", "--all") : typed;
}
