/* The steps that report, check, diff and export share: from a path to an ht_report. */
#ifndef HT_COMMANDS_CONTEXT_H
#define HT_COMMANDS_CONTEXT_H

#include "tools/analysis/report.h"
#include "tools/cli/command.h"
#include "tools/input/trace.h"

/* clang-format off */
#define HT_SUPPRESS_FLAG {"suppress", "FILE", "set apart live blocks that match its leak:PATTERN lines; may be repeated", 0}
/* clang-format on */

/* The values of ht_measure, for ht_args_choice. */
#define HT_MEASURE_CHOICES "peak|live|calls|bytes|temporary"

/* The name of the first flag of the list that was given, or NULL. */
const char *ht_args_first_of(const ht_args *args, const ht_flag flags[]);

/* Refuses a flag that names the trace itself as the file to write. */
bool ht_args_check_output(const ht_args *args, const char *flag, ht_error *error);

/* All zeroes is closed. */
typedef struct {
    ht_trace *trace;
    ht_namer *namer;
    ht_tally *tally;
    ht_suppressions suppressions;
    ht_report report;
} ht_study;

/* Follows --suppress, --skip and --sysroot. Close the study even if this fails. */
bool ht_study_open(ht_study *study, const ht_args *args, const char *path, ht_error *error);

/* The same, with the suppressions of `first`: their file may be a pipe, which can be read only once. */
bool ht_study_open_beside(ht_study *study, const ht_study *first, const ht_args *args, const char *path,
                          ht_error *error);

/* Feeds every event to the tally, then concludes. */
bool ht_study_read(ht_study *study, ht_error *error);

/* For a command that has fed the tally itself: fills `report`, unless reading failed. */
bool ht_study_conclude(ht_study *study, const ht_error *error);

void ht_study_close(ht_study *study);

#endif
