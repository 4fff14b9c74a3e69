/* A trace in the formats of other tools. `report` is of the whole of `trace`. */
#ifndef HT_OUTPUT_EXPORT_H
#define HT_OUTPUT_EXPORT_H

#include <stdio.h>

#include "tools/analysis/report.h"
#include "tools/input/trace.h"

/* An uncompressed profile.proto message. */
void ht_export_pprof(FILE *out, const ht_report *report);

/* One "outer;inner VALUE" line for each stack that has something by this measure. */
void ht_export_folded(FILE *out, const ht_report *report, ht_measure measure);

/* These two need totals before their first event, so they read the trace again. */
bool ht_export_massif(FILE *out, const ht_report *report, ht_trace *trace, ht_error *error);
bool ht_export_rep(FILE *out, ht_trace *trace, ht_error *error);

#endif
