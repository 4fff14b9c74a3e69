/* Starts the program, and stands in for it towards whoever started us. */
#ifndef HT_RUN_LAUNCH_H
#define HT_RUN_LAUNCH_H

#include "tools/collector/collector.h"

typedef struct {
    const char *path;
    char *const *arguments;
    const char *pattern;     /* of the trace's name */
    ht_collector *collector; /* opened or none; it is started here, and the caller settles it */
} ht_launch_plan;

typedef struct {
    ht_run run;
    int status;        /* as wait gives it */
    bool told_of_name; /* that another run has the trace's name */
} ht_launched;

/* Runs the program to its end, passing on signals. False, with the cause, if it could not be started. */
bool ht_launch(const ht_launch_plan *plan, ht_launched *launched, ht_error *error);

/* Whether a trace can be created at this absolute path. */
bool ht_launch_check_folder(const char *trace, ht_error *error);

/* Says that the run's first trace is at `path`, because another run has its name. */
void ht_launch_warn_of_name(const ht_run *run, const char *path);

/* Ends as the program did: dies of the same signal, or returns its exit status. */
int ht_launch_imitate(int status);

/* Its path, as a shell would find it; the caller frees it. NULL, with the cause, if there is none or it
 * cannot be traced. */
char *ht_program_find(const char *name, ht_error *error);

#endif
