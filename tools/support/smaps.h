/* A process's mappings, as /proc/PID/smaps or /proc/PID/maps lists them. */
#ifndef HT_SUPPORT_SMAPS_H
#define HT_SUPPORT_SMAPS_H

#include <stdio.h>

#include "tools/support/memory.h"

typedef struct {
    uint64_t start, end;
    uint64_t file_offset;
    uint64_t inode; /* 0 for private anonymous memory */
    bool readable, writable, executable, shared;
    char *path; /* or a name such as "[heap]"; may be empty */

    /* Only smaps has these. */
    uint64_t resident_bytes, anonymous_bytes, swapped_bytes;
    bool may_write;   /* mprotect could make it writable */
    bool no_reserve;  /* it was mapped with MAP_NORESERVE */
    bool inner_guard; /* it may hold guard pages, from MADV_GUARD_INSTALL */
} ht_vma;

typedef HT_ARRAY(ht_vma) ht_vmas;

/* Lowest first. Empty if the process has ended. */
ht_vmas ht_smaps_read(FILE *file);
void ht_vmas_release(ht_vmas *vmas);

#endif
