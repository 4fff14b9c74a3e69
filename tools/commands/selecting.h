/* The flags that choose a part of a trace. */
#ifndef HT_COMMANDS_SELECTING_H
#define HT_COMMANDS_SELECTING_H

#include "tools/analysis/selection.h"
#include "tools/cli/command.h"

extern const ht_flag ht_selection_flags[]; /* --from, --to, --thread */

/* With none of the flags, it selects all events. */
bool ht_args_selection(const ht_args *args, ht_selection *selection, ht_error *error);

/* Reads the command's own --at: an event, "peak" or "end". `moment` holds the default, and "worst" is
 * allowed only where it is the default. */
bool ht_args_moment(const ht_args *args, ht_moment *moment, ht_error *error);

#endif
