/* From the command line to an exit status: the one place where an error is printed. */
#ifndef HT_CLI_DISPATCH_H
#define HT_CLI_DISPATCH_H

#include "tools/cli/command.h"

/* `commands` ends with NULL. */
int ht_dispatch(const ht_command *const commands[], int argc, char **argv);

#endif
