/* The growth of each process of a run, judged by itself. */
#ifndef HT_LEAKS_PROCESS_GROWTH_H
#define HT_LEAKS_PROCESS_GROWTH_H

#include "tools/analysis/leaks/growth.h"

/* Takes one pass over the merged traces, and adds its caveats. Stores each member's growth_bytes in `gained`,
 * and in `worst`, which is empty, the growth of the one that gained most. */
bool ht_find_process_growth(ht_pass *pass, ht_leak_sorter *sorter, ht_amount gained[], ht_growth *worst,
                            ht_error *error);

#endif
