/* The one place where the evidence becomes findings, and these get their order. The text and the page only
 * put them into words. */
#ifndef HT_ANALYSIS_FINDINGS_H
#define HT_ANALYSIS_FINDINGS_H

#include "tools/analysis/frag/rss_parts.h"
#include "tools/analysis/heaps/parallel_replay.h"
#include "tools/analysis/report.h"

typedef enum {
    /* Problems. */
    HT_FOUND_FAILED_CALL,
    HT_FOUND_NO_ROOM, /* in the simulated heap */
    HT_FOUND_LOST,
    HT_FOUND_GROWTH,
    HT_FOUND_RSS_GROWTH,
    HT_FOUND_LEAD, /* what may be growing */
    HT_FOUND_RSS,  /* most of it is not live blocks */
    HT_FOUND_PINNING,
    /* Remarks, which follow in this order. */
    HT_FOUND_TURNOVER,
    HT_FOUND_START_UP,
    HT_FOUND_BRIEF_GROWER, /* a brief process of a run has grown */
    HT_FOUND_LEVELLED,
    HT_FOUND_NEGLIGIBLE,
    HT_FOUND_BRIEF_PROCESSES, /* of which none has grown */
    HT_FOUND_TEMPORARIES,
    HT_FOUND_BETTER_POLICY,
    HT_FINDING_KINDS
} ht_finding_kind;

typedef struct {
    ht_finding_kind kind;
    ht_figure amount; /* bytes, or for HT_FOUND_NO_ROOM and HT_FOUND_TEMPORARIES a count */
    uint32_t stack;   /* most to blame; HT_NO_STACK if none is known */
    size_t item;      /* which of the summary's failures */
    double weight;
} ht_finding;

/* What is known. All but the report may be NULL. */
typedef struct {
    const ht_report *report;
    const ht_frag *frag;
    const ht_rss_parts *rss;
    const ht_replay *replay; /* of a heap that the user cares about */
    const ht_policy_comparison *policies;
} ht_evidence;

/* What matters most comes first. Release `items` with free. */
typedef struct {
    ht_finding *items;
    size_t count, capacity;
    ht_evidence evidence;
} ht_findings;

enum { HT_FAILURES_TOLD = 3 };

/* The report has had ht_report_judge. */
ht_findings ht_findings_of(ht_evidence evidence);

/* Whether any is of a kind from `first` to `last`. */
bool ht_findings_have(const ht_findings *findings, ht_finding_kind first, ht_finding_kind last);

#endif
