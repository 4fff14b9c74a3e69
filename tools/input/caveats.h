/* Whatever could make an answer mislead. Every command tells these in the same way. */
#ifndef HT_INPUT_CAVEATS_H
#define HT_INPUT_CAVEATS_H

#include "core/calls/ledger.h"
#include "tools/input/run_index.h"
#include "tools/support/catalog.h"

typedef struct {
    const char *kind; /* as JSON has it; docs/commands.md lists the kinds */
    char *text;       /* a sentence that names its trace, with no full stop */
    size_t more;      /* further traces of the run that have the same kind */
} ht_caveat;

/* All zeroes is none. */
typedef HT_ARRAY(ht_caveat) ht_caveats;

/* If there is one of that kind already, it only counts as one more. */
void ht_caveat_add(ht_caveats *caveats, const char *kind, const char *format, ...) HT_PRINTF(3, 4);
void ht_caveats_release(ht_caveats *caveats);

/* The text, with how many more there are. The caller frees it. */
char *ht_caveat_text(const ht_caveat *caveat);

/* One warning each, on standard error: for all, or for those of one kind. */
void ht_caveats_warn(const ht_caveats *caveats, const char *kind);

/* Adds those of one trace, which has been read to its end. `replaced` says that it ends with an exec. */
void ht_caveats_of_trace(ht_caveats *caveats, const char *name, const ht_catalog *catalog,
                         const ht_totals *totals, bool replaced);

/* Adds `other_processes`, if the run has members that are not chosen. `by_choice`: the user named the others.
 */
void ht_caveats_of_run(ht_caveats *caveats, const ht_run_index *run, bool by_choice);

#endif
