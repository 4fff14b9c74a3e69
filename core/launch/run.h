/* The traces of one run: the first process's, and its descendants' beside it. A variable in the
 * environment carries the run across exec. */
#ifndef HT_LAUNCH_RUN_H
#define HT_LAUNCH_RUN_H

#include <limits.h>

#include "core/base/error.h"
#include "core/base/text.h"

#define HT_RUN_VARIABLE "HEAPTRACE_RUN"

enum { HT_RUN_ENTRY_SIZE = PATH_MAX + 128 };

typedef struct {
    uint64_t id;
    uint32_t first_pid;
    char first_path[PATH_MAX]; /* absolute */
} ht_run;

/* Moves a trace that has this name to NAME.old. Refuses a name that is anything but a plain file. Not
 * thread-safe. */
bool ht_keep_previous_trace(const char *path, ht_error *error);

/* Begins a run whose first process is `pid`: expands the pattern, and keeps a previous trace. */
bool ht_run_begin(ht_run *run, const char *pattern, const char *program, uint32_t pid, ht_error *error);

/* Adds "HEAPTRACE_RUN=...". */
void ht_run_entry(const ht_run *run, const char *pattern, ht_text *text);

/* Joins the run that the variable's value describes. False if there is none, or if it was begun with
 * another pattern: whoever changed that wants a run of their own. */
bool ht_run_join(ht_run *run, const char *value, const char *pattern);

/* The length of the first path without its ".htr". */
size_t ht_run_stem_length(const ht_run *run);

/* Adds STEM.PID.htr for image 1, and STEM.PID.IMAGE.htr for later ones. */
void ht_run_descendant_path(const ht_run *run, uint32_t pid, uint32_t image, ht_text *text);

#endif
