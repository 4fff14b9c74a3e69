/* The two kinds of evidence in one list: the stacks that are lost, and then those that only grow. */
#ifndef HT_LEAKS_VERDICTS_H
#define HT_LEAKS_VERDICTS_H

#include "tools/analysis/leaks/growth.h"
#include "tools/analysis/leaks/reachability.h"

typedef struct {
    uint32_t stack;
    bool lost;
    ht_growth_figures figures; /* only the live ones are set if it does not grow */
} ht_leak_verdict;

/* Worst first. Release `items` with free. */
typedef HT_ARRAY(ht_leak_verdict) ht_leak_verdicts;

ht_leak_verdicts ht_leak_verdicts_of(const ht_growth *growth, const ht_reachability *reachability);

#endif
