/* Parses a command's flags and operands, as GNU tools do but without abbreviations. */
#ifndef HT_CLI_ARGS_H
#define HT_CLI_ARGS_H

#include "tools/cli/command.h"
#include "tools/support/memory.h"

#include <stddef.h>

typedef struct {
    const ht_flag *flag;
    const char *value; /* "" for a switch */
} ht_given_flag;

struct ht_args {
    const ht_command *command;
    HT_ARRAY(ht_given_flag) given;
    char **operands;
    size_t operand_count;
};

/* The command's flags in order, with --help last; then NULL. */
const ht_flag *ht_command_flag(const ht_command *command, size_t n);

/* Whether its operands are another program's command line. */
bool ht_command_starts_program(const ht_command *command);

/* `words` follow the command's name and end with NULL. Parsing stops at --help. Release `args` whatever
 * the result. */
bool ht_args_parse(ht_args *args, const ht_command *command, char *const words[], ht_error *error);
void ht_args_release(ht_args *args);

/* Finds the name that a mistyped word was probably meant to be. */

/* Start with (ht_suggestion){.typed = word}, then consider each name. */
typedef struct {
    const char *typed;
    const char *best; /* NULL while no name is near */
    size_t distance;
} ht_suggestion;

void ht_suggestion_consider(ht_suggestion *suggestion, const char *name);

#endif
