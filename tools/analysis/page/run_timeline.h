/* A run's live bytes over time, divided among its largest programs. */
#ifndef HT_PAGE_RUN_TIMELINE_H
#define HT_PAGE_RUN_TIMELINE_H

#include "tools/analysis/report.h"

enum { HT_RUN_COLUMNS = 480, HT_RUN_PROGRAMS = 7 };

/* A span of time, at the moment within it when most was live. */
typedef struct {
    uint64_t live_bytes[HT_RUN_PROGRAMS + 1]; /* the last is all other programs */
} ht_run_column;

typedef struct {
    const char *programs[HT_RUN_PROGRAMS]; /* by their highest peak */
    size_t program_count;
    uint64_t start_ms, column_ms;
    HT_ARRAY(ht_run_column) columns; /* release `items` with free */
} ht_run_timeline;

/* Takes one pass over the run that `report` is of. `order` has its processes with the highest peak first. */
bool ht_run_timeline_read(const ht_report *report, const uint32_t order[], ht_run_timeline *timeline,
                          ht_error *error);

#endif
