/* Judges the stacks of one process. Only growth.c uses this. */
#ifndef HT_LEAKS_VERDICTS_H
#define HT_LEAKS_VERDICTS_H

#include "tools/analysis/leaks/growth.h"
#include "tools/analysis/phases.h"

/* Fills in `stacks`, and the unlisted rises but for the negligible ones. `totals` are the low-water marks of
 * all stacks together. */
void ht_judge_stacks(ht_growth *growth, const ht_tally *tally, ht_leak_sorter *sorter,
                     const ht_growth_subject *subject, ht_phases phases, const uint64_t totals[HT_SPANS]);

#endif
