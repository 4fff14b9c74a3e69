/* The man page, written to standard output from the command table. */
#ifndef HT_CLI_MANUAL_H
#define HT_CLI_MANUAL_H

#include "tools/cli/command.h"

/* `commands` ends with NULL. */
void ht_manual_print(const ht_command *const commands[]);

#endif
