/* Whether a process's seccomp filters would let it live through an attach. They are read and judged, never
 * lifted. */
#ifndef HT_ATTACH_SECCOMP_H
#define HT_ATTACH_SECCOMP_H

#include <sys/types.h>

#include "core/base/error.h"

/* Fails if the threads' filters differ, or one of them allows next to nothing. Stops none. */
bool ht_seccomp_check_threads(const pid_t threads[], size_t count, ht_error *error);

/* For a thread that we hold. Fails if a system call of the loader's or the library's could be fatal. */
bool ht_seccomp_check_filters(pid_t thread, ht_error *error);

#endif
