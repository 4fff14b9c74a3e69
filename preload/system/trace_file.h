/* The trace on disk, guarded against whatever the program does to its descriptors and limits. */
#ifndef HT_PRELOAD_TRACE_FILE_H
#define HT_PRELOAD_TRACE_FILE_H

#include "core/launch/run.h"
#include "core/server/file.h"
#include "core/trace/writer.h"
#include "preload/system/descriptor.h"

/* Starts as zeroes. */
typedef struct {
    char path[PATH_MAX];
    ht_descriptor descriptor;
    bool descriptor_has_lock;
    ht_file_view views[2];
} ht_trace_file;

/* Creates this process image's trace, and holds its lock for as long as the image lasts. */
bool ht_trace_file_create(ht_trace_file *file, const ht_run *run, ht_error *error);

ht_writer_file ht_trace_file_for_writer(ht_trace_file *file);

/* For a forked child: lets go of the parent's file. With `still_in_use`, private memory takes the place
 * of its mappings, so that a hook that was interrupted can finish. */
void ht_trace_file_leave(ht_trace_file *file, bool still_in_use);

/* Deletes a trace that could not be started. */
void ht_trace_file_remove(ht_trace_file *file);

#endif
