/* The process that is scanned, as /proc shows it: its mappings, its memory and the library's guide. */
#ifndef HT_SCAN_TARGET_H
#define HT_SCAN_TARGET_H

#include <stdio.h>
#include <sys/types.h>

#include "core/base/error.h"
#include "tools/scan/areas.h"

typedef struct {
    ht_area area;
    uint64_t file_offset;
    uint64_t inode; /* 0 for private anonymous memory */
    bool readable, writable, executable, shared;
    char *path; /* or a name such as "[heap]"; may be empty */
} ht_target_mapping;

/* Set `pid` and `task`, and leave the rest zero. */
typedef struct {
    pid_t pid;
    pid_t task; /* a thread that is alive: the main one may have ended before the others */
    HT_ARRAY(ht_target_mapping) mappings; /* lowest first */
    ht_scan_guide guide;
} ht_target;

void ht_target_release(ht_target *target);

/* Opens a file of the thread's folder in /proc. NULL, with errno, on failure. */
FILE *ht_task_open(pid_t task, const char *file);

/* The number after "NAME:" in the thread's status, or 0. */
uint64_t ht_task_status(pid_t task, const char *name);

/* Fails if the process has ended. */
bool ht_target_read_mappings(ht_target *target, ht_error *error);

/* Reads the mappings afresh, and the guide. Fails if the process has no guide. */
bool ht_target_survey(ht_target *target, ht_error *error);

/* NULL if nothing is mapped there. */
const ht_target_mapping *ht_target_mapping_at(const ht_target *target, uint64_t address);

/* Returns how many bytes could be read, from the first on. */
size_t ht_target_read(const ht_target *target, uint64_t address, void *bytes, size_t size);

/* 0 if it cannot be read. */
uint64_t ht_target_word(const ht_target *target, uint64_t address);

/* Adds, as areas of one byte, the addresses that the process has left with the kernel as epoll's data. */
void ht_target_epoll_data(const ht_target *target, ht_areas *data);

#endif
