/* Finds one thread of the process at a safe moment, and holds it there. The others run on. */
#ifndef HT_ATTACH_SEARCH_H
#define HT_ATTACH_SEARCH_H

#include "tools/attach/call.h"

/* Tries until a time of CLOCK_MONOTONIC, or until SIGINT or SIGTERM is pending. It changes nothing in the
 * process, and leaves `remote` surveyed. */
bool ht_search_safe_moment(ht_remote *remote, uint64_t deadline_ms, ht_held_thread *thread, ht_error *error);

#endif
