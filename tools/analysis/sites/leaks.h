/* Sets apart, from what is live at the end, the runtime's own buffers and what the user has suppressed. */
#ifndef HT_SITES_LEAKS_H
#define HT_SITES_LEAKS_H

#include "tools/analysis/sites/namer.h"
#include "tools/analysis/sites/site.h"
#include "tools/input/suppressions.h"

/* These add up to what is live. */
typedef struct {
    ht_amount leaked;
    ht_amount runtime;
    ht_amount suppressed;
} ht_leaks;

/* Clears the leaked figures of the stacks that are set apart. A stack that is not the runtime's counts
 * for the first suppression that matches the function, file or module of any of its locations. */
ht_leaks ht_leaks_set_apart(ht_sites *stacks, ht_namer *namer, ht_suppressions *suppressions);

#endif
