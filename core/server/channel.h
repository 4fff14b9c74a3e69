/* How a traced process and the collector talk.
 *
 * A new process image connects to the run's socket and sends a hello. The welcome brings three descriptors:
 * its trace, its channel and the collector's page. It maps them, sends one byte to say so, and closes them
 * all. From then on the two share only memory, and wake each other by futex. */
#ifndef HT_SERVER_CHANNEL_H
#define HT_SERVER_CHANNEL_H

#include <stdalign.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "core/server/procfs.h"
#include "core/server/ring.h"
#include "core/trace/payloads.h"

/* One for the run. Only the collector can write to it. */
typedef struct {
    _Atomic uint32_t owner; /* a robust futex: the kernel sets FUTEX_OWNER_DIED when the collector ends */
    uint64_t password;      /* by which a forked child shows that it belongs to the run, even as an orphan */
} ht_collector_page;

typedef enum {
    HT_ASK_PATH, /* replace the name of `module` with its path */
    HT_ASK_FORK, /* expect a child of `forking_thread`, and bring `sandboxed` up to date */
    HT_ASK_EXIT, /* serve all that is there, and take the closing figures */
    HT_ASK_COUNT,
} ht_question;

/* One for each process image. The process can write anything here, at any time. */
typedef struct { /* NOLINT(clang-analyzer-optin.performance.Padding) */
    /* From the process. It signals the doorbell after a change here, and after each batch. */
    ht_eventcount doorbell;
    _Atomic uint32_t asked[HT_ASK_COUNT];
    _Atomic uint32_t forking_thread;
    _Atomic uint32_t ring_is_full;
    _Atomic uint32_t stop;    /* an ht_stop: the process has stopped the tracing */
    _Atomic uint64_t give_up; /* a ticket plus 1: its holder will not come back */

    /* From the collector. It signals `progress.advanced` after a change here. */
    alignas(64) _Atomic uint32_t answered[HT_ASK_COUNT];
    _Atomic uint32_t sandboxed;        /* the process has entered a seccomp filter since it connected */
    _Atomic uint32_t sandboxed_thread; /* the last `forking_thread` that had entered one of its own */
    _Atomic uint32_t unknown_thread;   /* the last whose filters could not be seen */
    _Atomic uint32_t closed;           /* no more answers will come */
    _Atomic uint32_t dismissed;        /* an attach has come to its end, and the trace is not to be touched */
    _Atomic uint32_t scanner; /* set before the welcome: the pid that is to be allowed ptrace, or 0 */
    _Atomic uint32_t large_ring_bits;
    _Atomic uint64_t large_ring_offset; /* in the trace */

    ht_mapping_list tables; /* the library's own memory, which is no part of the program's RSS */
    alignas(64) ht_ring_progress progress;
    ht_module_origin module;
} ht_channel;

/* Change the first term whenever anything here changes its meaning. */
#define HT_CHANNEL_VERSION (UINT64_C(3) << 32 | sizeof(ht_channel))

/* The message ends where the process's description does. */
typedef struct {
    uint64_t version;
    uint64_t password;   /* 0 after an exec */
    uint64_t print_heap; /* at exit */
    uint8_t process[HT_PAYLOAD_SIZE_MAX];
} ht_hello;

enum { HT_TRACE_FD, HT_CHANNEL_FD, HT_PAGE_FD, HT_WELCOME_FDS };

typedef struct {
    uint64_t trace_size; /* the small ring ends there */
    uint64_t start_clock_ms;
} ht_welcome;

/* A welcome with room for its descriptors. It points into itself. */
typedef struct {
    struct msghdr message;
    struct iovec content;
    alignas(struct cmsghdr) char rights[CMSG_SPACE(HT_WELCOME_FDS * sizeof(int))];
} ht_welcome_envelope;

static inline void ht_welcome_envelope_init(ht_welcome_envelope *envelope, ht_welcome *welcome)
{
    *envelope = (ht_welcome_envelope){
        .message = {.msg_iov = &envelope->content,
                    .msg_iovlen = 1,
                    .msg_control = envelope->rights,
                    .msg_controllen = sizeof envelope->rights},
        .content = {welcome, sizeof *welcome},
    };
}

/* An abstract socket: it is reached from any root folder and by any user. Returns the address's size. */
static inline socklen_t ht_collector_address(uint64_t key, struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    ht_text name = ht_text_in(address->sun_path + 1, sizeof address->sun_path - 1);
    ht_text_printf(&name, "heaptrace.%llx", (unsigned long long)key);
    return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + name.length);
}

#endif
