/* The flags that say how to read a device's log. */
#ifndef HT_COMMANDS_INPUT_FLAGS_H
#define HT_COMMANDS_INPUT_FLAGS_H

#include "tools/cli/command.h"
#include "tools/input/options.h"

extern const ht_flag ht_input_flags[]; /* --space, --pattern, --block-sizes */
extern const ht_flag ht_space_flags[]; /* only the first, for a command that takes only recordings */

/* Follows those, --elf, and the heap flags, which say whose header --block-sizes means. */
bool ht_args_input(const ht_args *args, ht_input_options *options, ht_error *error);

/* Those flags, the path and the selection, quoted for a shell: what another command needs to read the same
 * calls. The caller frees it. */
char *ht_args_typed_input(const ht_args *args, const char *path, bool with_elf);

#endif
