/* The server's host in the collector: one image's trace, from its creation to its last chunk. All of it runs
 * on the client's thread. It trusts nothing that it reads from the channel or the trace. */
#ifndef HT_COLLECTOR_SESSION_H
#define HT_COLLECTOR_SESSION_H

#include "core/server/file.h"
#include "core/server/server.h"
#include "tools/collector/client.h"
#include "tools/collector/residency.h"
#include "tools/collector/rollup.h"

typedef struct {
    ht_client *client;
    ht_observed_process observed;
    bool same_pid_namespace;
    bool sandboxed;
    bool warned_of_sandbox;
    uint32_t harmless_filters; /* how many seccomp filters are known to allow all that the library does */
    uint32_t answered[HT_ASK_COUNT];
    bool has_exit_sample; /* taken before the process was let go */
    ht_rss_sample exit_sample;
    uint64_t woken_at; /* the ticket that had been committed when waiting threads were last woken */
    int trace;
    bool trace_is_in_tmpfs;
    ht_file_view views[2];
    char path[PATH_MAX];
    char executable[PATH_MAX], arguments[HT_ARGUMENTS_SIZE_MAX]; /* of a process that was attached to */
    ht_text console;
    char console_bytes[4096];
    ht_rss_meter rss_meter;
    ht_page_kinds page_kinds;
    ht_residency_meter residency;
    ht_server server;
} ht_session;

/* Once, before the first session, so that a trace which is truncated under us does not end the collector. */
void ht_sessions_prepare(void);

/* Does what can be done before there is a process. NULL if memory has run out. */
ht_session *ht_session_create(ht_client *client);

/* Creates the trace. The process's strings last as long as the session. */
bool ht_session_open(ht_session *session, const ht_process *process, bool print_heap);

/* Drains the ring, samples memory and answers the process. Returns when the image is gone, or the attach is
 * over, and its trace is complete. */
void ht_session_serve(ht_session *session);

/* Without `keep`, removes the trace. */
void ht_session_close(ht_session *session, bool keep);

#endif
