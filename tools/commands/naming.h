/* The flags of the commands that name call sites. */
#ifndef HT_COMMANDS_NAMING_H
#define HT_COMMANDS_NAMING_H

#include "tools/analysis/sites/namer.h"
#include "tools/cli/command.h"

extern const ht_flag ht_skip_flags[]; /* --skip */

/* A namer that follows --skip and --sysroot. The command lists ht_skip_flags and ht_sysroot_flags. */
ht_namer *ht_args_namer(const ht_args *args, const ht_catalog *catalog);

#endif
