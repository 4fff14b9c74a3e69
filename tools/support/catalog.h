/* All that an input says besides its calls. It fills as the input is read: whatever an event names is
 * here by the time that event is delivered. Its arrays may move meanwhile; its strings do not. */
#ifndef HT_SUPPORT_CATALOG_H
#define HT_SUPPORT_CATALOG_H

#include "core/calls/stack.h"
#include "core/trace/facts.h"
#include "core/trace/note.h"
#include "tools/support/log_facts.h"
#include "tools/support/memory_facts.h"
#include "tools/support/scan_result.h"

typedef struct {
    uint64_t id;
    uint32_t kernel_id;             /* 0 if unknown */
    char name[HT_THREAD_NAME_SIZE]; /* the last one seen; empty if unknown */
    /* In a run's catalog, where ids are the run's: its process, and the ID that it has there. Else 0. */
    uint32_t pid, member, own_id;
} ht_thread;

/* The number that the user knows it by. */
static inline uint32_t ht_thread_number(const ht_thread *thread)
{
    return thread->pid ? thread->own_id : (uint32_t)thread->id;
}

/* A moment that the program named with heaptrace_mark. */
typedef struct {
    const char *name;
    uint64_t event; /* the last one before it */
    uint64_t time_ms;
} ht_mark;

typedef struct {
    uint64_t event; /* the last one before it */
    ht_note note;
    char *name; /* what its first value is the key of, if anything */
} ht_placed_note;

typedef struct {
    const char *kind; /* "recording", "table", "log", "malloc-lab file" and the like */
    bool recorded;    /* it is a recording, so `process` is filled; else that is all zeroes */
    bool has_times;
    bool has_addresses; /* they may be real addresses; false where the format has only block IDs */
    ht_process process;
    /* The space whose calls are read, unless that is malloc. The catalog then has no RSS samples, notes,
     * checkpoint or scan, which all go with malloc's calls. The string is not its own. */
    const char *space;
    ht_log_facts log;

    /* Of ht_thread, by ID. The map's own ids are dense and in order of appearance: use them to index
     * arrays. */
    ht_map threads;
    HT_ARRAY(ht_module) modules;  /* by id; item HT_NO_MODULE is blank, with an empty path */
    HT_ARRAY(ht_frame) frames;    /* by id; items below HT_FIRST_FRAME are blank */
    HT_ARRAY(char *) frame_names; /* by id, where a text input names the function; may be short */
    /* By id, in a run's catalog. The strings are not its own. */
    HT_ARRAY(const char *) frame_programs;
    ht_rss_samples rss;      /* in order; may run ahead of the events delivered */
    HT_ARRAY(ht_mark) marks; /* likewise */
    /* Likewise: what a replay on a real allocator needs, such as a thread's end, malloc_trim and mallopt. */
    HT_ARRAY(ht_placed_note) notes;
    HT_ARRAY(ht_residency) residency; /* likewise, if the input was opened to keep it */
    HT_ARRAY(ht_pss_sample) pss; /* likewise, if it was opened for a run; each is in just one of its traces */
    /* These come last in a recording. Whoever needs them sooner calls `fetch_kept_functions(source)`, unless
     * that is NULL; they may then name modules that are not here yet. */
    HT_ARRAY(ht_kept_function) kept_functions;
    void (*fetch_kept_functions)(void *source);
    void *source;
    /* The last one read. That of event N is here when event N + 1, or the end, is delivered. */
    bool has_checkpoint;
    ht_checkpoint checkpoint;

    /* These hold once the input has been read to its end. */
    ht_space_list spaces; /* malloc, then the others that the program used */
    uint64_t peak_rss;    /* 0 if unknown */
    uint64_t peak_pss; /* likewise, but a page that processes share counts once; for one process, the same */
    /* The MAP_SHARED mappings that were left, with their sizes, whether resident or not. Each stack comes
     * once. Those of files on disk are among them if they are writable; what a child inherited is not. */
    ht_bytes_by_stack shared_mappings;
    bool clean_exit;
    ht_ending ending;
    uint64_t last_seen_ms;       /* its process was running until then at least */
    ht_scan_bytes scan;          /* empty if the process was not scanned as it exited */
    uint64_t tickets;            /* how many of the ring's requests have been read */
    bool unseen_allocator;       /* the program has an allocator whose calls could not be recorded */
    bool running;                /* its process is still writing it */
    uint64_t unrecorded;         /* calls that were forwarded but not recorded */
    char incomplete_reason[256]; /* why calls are missing, such as "it is cut off at byte 812"; else empty */
} ht_catalog;

void ht_catalog_init(ht_catalog *catalog);
void ht_catalog_release(ht_catalog *catalog);

/* No call is missing. */
bool ht_catalog_complete(const ht_catalog *catalog);

/* Its name is empty and its kernel ID 0 where they are unknown. */
ht_thread ht_catalog_thread(const ht_catalog *catalog, uint32_t id);

/* These copy their strings and return the new id. `name` may be NULL. */
uint32_t ht_catalog_add_module(ht_catalog *catalog, const ht_module *module);
uint32_t ht_catalog_add_frame(ht_catalog *catalog, const ht_frame *frame, const char *name);
void ht_catalog_set_process(ht_catalog *catalog, const ht_process *process);

/* Says why calls are missing. The first reason given stays. */
void ht_catalog_set_incomplete(ht_catalog *catalog, const char *format, ...) HT_PRINTF(2, 3);

/* Decodes `newer`, or if that is empty the input's own scan. The input has been read to its end. */
ht_scan ht_catalog_scan(const ht_catalog *catalog, const ht_scan_bytes *newer);

/* The command line with spaces between its words, or NULL if the input has none. The caller frees it. */
char *ht_catalog_command(const ht_catalog *catalog);

#endif
