/* Where the files of a process in a container or chroot are. */
#ifndef HT_SUPPORT_SYMBOL_ROOT_H
#define HT_SUPPORT_SYMBOL_ROOT_H

#include <sys/types.h>

#include "core/trace/facts.h"

/* "/proc/PID/root", if we may look there and its paths can lead elsewhere than ours; else NULL. The caller
 * frees it. */
char *ht_other_root_of(pid_t pid);

/* The same for the process of an attached trace, while that very process runs. */
char *ht_symbol_root_of(const ht_process *process);

#endif
