/* How much memory a new process could take here, and whether its threads could run at once. */
#ifndef HT_ANALYSIS_ALLOCATORS_MACHINE_H
#define HT_ANALYSIS_ALLOCATORS_MACHINE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    uint64_t bytes;    /* UINT64_MAX if nothing is known */
    const char *limit; /* completes "only 2 GiB ...", such as "is available on this machine" */
} ht_room;

/* The least of what the kernel calls available, the control group's limit and the process's own limits. */
ht_room ht_machine_room(void);

bool ht_machine_has_one_processor(void);

#endif
