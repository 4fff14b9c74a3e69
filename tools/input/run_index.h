/* The traces that belong to one run: those in its folder that carry its ID. */
#ifndef HT_INPUT_RUN_INDEX_H
#define HT_INPUT_RUN_INDEX_H

#include "core/trace/facts.h"
#include "tools/support/scan_result.h"

/* One process image, which has one trace. */
typedef struct {
    char *path;
    char *program;    /* its name, without a folder */
    char *executable; /* the file's name, which differs behind a link such as sh */
    uint32_t pid, parent_pid;
    uint64_t start_ms;     /* on a clock that the run shares */
    uint64_t last_seen_ms; /* from its start; it may have run for longer */
    uint64_t file_size;    /* as it is stored */
    uint64_t peak_hint;    /* the last peak that the recorder wrote; 0 if it wrote none */
    bool hint_is_final;
    uint64_t sample_bytes;
    uint32_t successor;     /* the image that replaced it by exec, or HT_NO_ID */
    uint32_t parent;        /* the image that it was forked from, or HT_NO_ID */
    bool chosen;            /* for the caller to set */
    ht_scan_bytes new_scan; /* likewise; the index frees it */

    uint64_t start_unix_ms, start_extra_ns, identity;
    uint32_t image_number; /* as its name gives it; 0 for the run's first trace */
    bool forked, exited;
} ht_run_member;

typedef struct {
    HT_ARRAY(ht_run_member) members; /* in order of start */
    uint32_t own;                    /* the one that was asked about */
    bool lost_child;                 /* a child that a member forked has no trace */
    bool as_written;                 /* it comes from ht_run_index_as_written */
    size_t unreadable;               /* files that have a member's name, but not a header that can be read */
} ht_run_index;

/* `process` is that of the recording at `path`. A copy of a trace counts once. */
ht_run_index ht_run_index_of(const char *path, const ht_process *process);

/* For the launcher: only the files that still have the names that the run gave them. There may be none, and
 * their images are not linked. */
ht_run_index ht_run_index_as_written(const char *first_path, uint64_t run_id);
void ht_run_index_release(ht_run_index *run);

/* The time from its start until its last process ended, as far as the headers tell. */
uint64_t ht_run_length_ms(const ht_run_index *run);

/* The image in which a member's process last ran: itself, unless it made an exec. */
uint32_t ht_run_last_image(const ht_run_index *run, uint32_t member);

#endif
