/* One process image, as the collector serves it: a thread greets it, makes its trace and hosts its server. So
 * a slow or hostile process holds up no other. */
#ifndef HT_COLLECTOR_CLIENT_H
#define HT_COLLECTOR_CLIENT_H

#include <pthread.h>
#include <semaphore.h>

#include "core/launch/run.h"
#include "core/server/channel.h"
#include "tools/collector/rollup.h"

enum { HT_HEIRS_MAX = 64 };

/* What all clients share with the service. */
typedef struct {
    const ht_run *run;
    int folder; /* the run's. It stays the same folder, whatever the program does to the path. */
    int page_fd;
    uint64_t password;
    int news; /* an eventfd, written when a client has been welcomed, and when it is done */
    atomic_uint client_count;
    atomic_int expected_children; /* forks that were announced, less children that came */
    _Atomic uint64_t last_fork_ms;
    _Atomic pid_t
        heirs[HT_HEIRS_MAX]; /* the latest children of processes that exited; 0 once they have come */
    atomic_uint heirs_noted;
    _Atomic uint64_t last_heir_ms;
    ht_pss_meter pss;
} ht_clients;

typedef struct {
    ht_clients *all;
    pid_t pid;
    int pidfd;
    int socket;
    int channel_fd;
    ht_channel *channel;
    pthread_t thread;

    sem_t assigned;

    atomic_bool admitted;  /* it belongs to the run: by descent, or once it has given the password */
    atomic_bool gone;      /* the process has ended */
    atomic_bool replaced;  /* the same process has connected again */
    atomic_bool dismissed; /* the attach is to end */
    atomic_bool done;      /* the trace is complete, and the thread is ending */
    _Atomic uint64_t done_ms;
} ht_client;

/* Starts a thread that waits for a process, so that the process need not wait for the thread. NULL if
 * resources have run out. */
ht_client *ht_client_create(ht_clients *all);

/* Takes over the two descriptors. */
void ht_client_assign(ht_client *client, int socket, pid_t pid, int pidfd, bool of_run);

/* After a change of `gone`, `replaced` or `dismissed`. */
void ht_client_wake(ht_client *client);

/* It is done. */
void ht_client_destroy(ht_client *client);

/* Shared memory that nobody can shrink under us, mapped for writing. NULL on failure. */
void *ht_shared_memory_create(size_t size, int *fd);

#endif
