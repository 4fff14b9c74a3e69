/* Starts recording a process that is already running, and lets go of it again. */
#ifndef HT_ATTACH_ATTACH_H
#define HT_ATTACH_ATTACH_H

#include "core/launch/settings.h"
#include "tools/attach/remote.h"
#include "tools/collector/collector.h"
#include "tools/run/function_names.h"

/* Keeps the process's files within reach, so that its functions can be named after it has ended. */

/* All zeroes is empty. */
typedef struct {
    ht_process_files paths; /* which lead through the descriptors */
    HT_ARRAY(int) descriptors;
} ht_held_files;

/* `remote` has been surveyed. */
ht_held_files ht_files_hold(const ht_remote *remote);
void ht_files_release(ht_held_files *files);

typedef struct {
    ht_remote remote;
    ht_run run;
    ht_collector collector;
    ht_held_files files;
} ht_attachment;

/* The caller has one thread, and blocks every signal during each of these. Close it even if this fails. */
bool ht_attach(ht_attachment *attachment, pid_t pid, const ht_settings *settings, ht_error *error);

/* Ends the recording, if the process has not, and waits until the trace is complete. */
void ht_detach(ht_attachment *attachment);

void ht_attachment_close(ht_attachment *attachment);

#endif
