/* A trace in the formats of other tools. */
#ifndef HT_OUTPUT_EXPORT_H
#define HT_OUTPUT_EXPORT_H

#include <stdio.h>

#include "tools/analysis/call_trees.h"
#include "tools/analysis/report.h"
#include "tools/support/terminal.h"

/* An uncompressed profile.proto message. */
void ht_export_pprof(FILE *out, const ht_report *report);

/* One "outer;inner VALUE" line for each site. */
void ht_export_folded(FILE *out, ht_namer *namer, const ht_sites *sites, ht_measure measure);

void ht_export_massif(FILE *out, const ht_pass *pass, const ht_call_trees *trees);

/* A malloc-lab file starts with its totals, so it takes two passes: one with no `out`, which counts, and
 * after the header one that writes. */
typedef struct {
    FILE *out;
    uint64_t ids;
    uint64_t operations;
    uint64_t left_out;
} ht_rep_writer;

void ht_export_rep_event(void *writer, const ht_event *event);
void ht_export_rep_header(const ht_rep_writer *writer, uint64_t peak_bytes);

#endif
