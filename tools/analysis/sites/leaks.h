/* Sets apart, from what is live at the end, the runtime's own buffers and what the user has suppressed. */
#ifndef HT_SITES_LEAKS_H
#define HT_SITES_LEAKS_H

#include "tools/analysis/sites/namer.h"
#include "tools/analysis/sites/tally.h"
#include "tools/input/suppressions.h"

/* These add up to what is live. */
typedef struct {
    ht_amount leaked;
    ht_amount runtime;
    ht_amount suppressed;
    ht_amount replaced; /* in a run, what images held when they made an exec */
} ht_leaks;

/* Says whose a stack's blocks are, and remembers it. A stack that is not the runtime's counts for the first
 * suppression that matches the function, file or module of any of its locations, or the allocating function.
 */
typedef struct {
    ht_namer *namer;
    const ht_tally *tally;
    ht_suppressions suppressions; /* its own copy, with what each hid */
    ht_map first_matches;         /* by location */
    HT_ARRAY(uint32_t) classes;   /* by stack */
} ht_leak_sorter;

/* HT_SUPPRESSED + N is the suppression at place N. */
enum { HT_LEAKED = 1, HT_RUNTIME_BUFFER, HT_SUPPRESSED };

/* `suppressions` may be NULL. */
ht_leak_sorter ht_leak_sorter_of(ht_namer *namer, const ht_tally *tally, const ht_suppressions *suppressions);
void ht_leak_sorter_release(ht_leak_sorter *sorter);
uint32_t ht_leak_sorter_class(ht_leak_sorter *sorter, uint32_t stack);

/* Clears the leaked figures of the stacks that are set apart. What a suppression hid is counted only for the
 * sorter's own tally, which is that of the whole run. */
ht_leaks ht_leaks_set_apart(ht_tally *tally, ht_leak_sorter *sorter);

#endif
