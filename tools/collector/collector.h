/* The collector, as its launcher sees it: a process that serves the rings of every process of one run. It is
 * no child of the program, holds none of its descriptors, and ends with the last traced process, which may be
 * long after the launcher. If there is none, for whatever reason, each process records in-process. */
#ifndef HT_COLLECTOR_COLLECTOR_H
#define HT_COLLECTOR_COLLECTOR_H

#include <sys/types.h>

#include "core/launch/run.h"

typedef struct {
    ht_collector_contact contact; /* for the run */
    int listener;                 /* for an attach, a socket that is connected to the process */
    int link;                     /* to the collector, once it has started */
    pid_t pid;
} ht_collector;

static inline ht_collector ht_no_collector(void)
{
    return (ht_collector){.listener = -1, .link = -1};
}

/* Opens the socket, where the program can then wait its turn. Gives no collector if the system lacks a means.
 */
ht_collector ht_collector_open(void);

/* Forks the collector. The caller has one thread and blocks every signal. */
void ht_collector_start(ht_collector *collector, const ht_run *run);

/* Waits until the traces of all processes that have ended are complete; an attach it brings to its end. The
 * collector then lets go of our standard error. Returns false if it has been killed. */
bool ht_collector_settle(ht_collector *collector);

#endif
