/* The text of --help, the man page and the bash completion script, on standard output. */
#ifndef HT_CLI_HELP_H
#define HT_CLI_HELP_H

#include "tools/cli/command.h"

/* The tool as a whole, told as a command is. */
extern const ht_command ht_tool_overview;

/* `commands` ends with NULL. */
void ht_help_tool(const ht_command *const commands[]);
void ht_manual_print(const ht_command *const commands[]);
void ht_completion_print(const ht_command *const commands[]);
void ht_help_command(const ht_command *command);

#endif
