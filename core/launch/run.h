/* The traces of one run: the first process's, and its descendants' beside it. A variable in the
 * environment carries the run across exec. */
#ifndef HT_LAUNCH_RUN_H
#define HT_LAUNCH_RUN_H

#include <limits.h>

#include "core/base/error.h"
#include "core/base/text.h"

#define HT_RUN_VARIABLE "HEAPTRACE_RUN"

enum { HT_RUN_ENTRY_SIZE = PATH_MAX + 192 };

/* How to reach the run's collector. */
typedef struct {
    uint64_t key;             /* in its socket's name; 0 if there is none */
    uint32_t user;            /* whose it is */
    uint32_t seccomp_filters; /* how many it works under. A process with more may be killed for connecting. */
    bool scans;               /* each process as it exits. Only the collector itself knows this. */
    bool attaches;            /* it serves one process that was running already. Likewise. */
    bool has_stored_pointer;  /* that process does; see ht_process. Likewise. */
} ht_collector_contact;

typedef struct {
    uint64_t id;
    uint32_t first_pid;
    ht_collector_contact collector;
    char first_path[PATH_MAX]; /* absolute */
} ht_run;

/* Moves a trace that has this name to NAME.old, unless it is still being written or cannot be read to tell.
 * Refuses a name that is anything but a plain file. Not thread-safe. */
bool ht_keep_previous_trace(const char *path, ht_error *error);

/* Begins a run whose first process is `pid`: expands the pattern, and keeps a previous trace. It has no
 * collector yet. */
bool ht_run_begin(ht_run *run, const char *pattern, const char *program, uint32_t pid, ht_error *error);

/* Adds "HEAPTRACE_RUN=...". */
void ht_run_entry(const ht_run *run, const char *pattern, ht_text *text);

/* Joins the run that the variable's value describes. False if there is none, or if it was begun with
 * another pattern: whoever changed that wants a run of their own. */
bool ht_run_join(ht_run *run, const char *value, const char *pattern);

/* The length of the first path without its ".htr". */
size_t ht_run_stem_length(const ht_run *run);

/* Adds the first path for image 0, STEM.PID.htr for image 1, and STEM.PID.IMAGE.htr for later ones. */
void ht_run_trace_path(const ht_run *run, uint32_t pid, uint32_t image, ht_text *text);

/* Creates the next trace of a process with mode 0600, never through a link and never over another, and stores
 * its path. Returns a descriptor that holds the lock by which readers know that the trace is being written;
 * or -1, with the cause. `folder` is the run's folder, open, or AT_FDCWD to go by the path. Safe in a hook.
 */
int ht_run_create_trace(const ht_run *run, int folder, uint32_t pid, char path[PATH_MAX], ht_error *error);

/* Adds the line that says that the run's first trace is at `path`, because its own name was taken. */
void ht_run_print_renamed(const ht_run *run, const char *path, ht_text *text);

#endif
