/* How much memory a new process could take here. */
#ifndef HT_ANALYSIS_ALLOCATORS_MACHINE_H
#define HT_ANALYSIS_ALLOCATORS_MACHINE_H

#include <stdint.h>

typedef struct {
    uint64_t bytes;    /* UINT64_MAX if nothing is known */
    const char *limit; /* completes "only 2 GiB ...", such as "is available on this machine" */
} ht_room;

/* The least of what the kernel calls available, the control group's limit and the process's own limits. */
ht_room ht_machine_room(void);

#endif
