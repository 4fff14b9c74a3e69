/* Starts the program, and stands in for it towards whoever started us. */
#ifndef HT_RUN_LAUNCH_H
#define HT_RUN_LAUNCH_H

#include "core/launch/run.h"

/* Runs it to its end, passing on signals. Stores the run and the wait status. False, with the
 * cause, if it could not be started. */
bool ht_launch(const char *path, char *const arguments[], const char *pattern, ht_run *run, int *status,
               ht_error *error);

/* Ends as the program did: dies of the same signal, or returns its exit status. */
int ht_launch_imitate(int status);

#endif
