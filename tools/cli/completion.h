/* The bash completion script, written to standard output from the command table. */
#ifndef HT_CLI_COMPLETION_H
#define HT_CLI_COMPLETION_H

#include "tools/cli/command.h"

/* `commands` ends with NULL. */
void ht_completion_print(const ht_command *const commands[]);

#endif
