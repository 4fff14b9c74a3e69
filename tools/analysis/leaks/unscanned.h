/* The images of a run that have no scan. Each can have lost no more than it held at its end. */
#ifndef HT_LEAKS_UNSCANNED_H
#define HT_LEAKS_UNSCANNED_H

#include "tools/analysis/processes.h"

/* Adds a caveat for those that held more than `limit` as they made an exec. */
void ht_add_exec_caveats(ht_pass *pass, const ht_processes *processes, uint64_t limit);

/* Fails if one has ended in another way, and held more than `limit` that is not set apart. */
bool ht_require_no_unscanned(ht_pass *pass, const ht_processes *processes, uint64_t limit, ht_error *error);

#endif
