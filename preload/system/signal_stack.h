/* Whether the thread runs on an alternate signal stack, without the system call, which a sandbox may forbid.
 */
#ifndef HT_PRELOAD_SIGNAL_STACK_H
#define HT_PRELOAD_SIGNAL_STACK_H

#include <stdbool.h>
#include <stdint.h>

/* `frame` lies in the running stack. It may say yes wrongly. Changes errno. */
bool ht_is_on_signal_stack(uintptr_t frame);

#endif
