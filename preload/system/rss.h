/* Samples the process's resident memory. */
#ifndef HT_PRELOAD_RSS_H
#define HT_PRELOAD_RSS_H

#include "core/trace/facts.h"
#include "preload/system/descriptor.h"

/* Kept open: opening it for each sample could take a number that another thread was about to get. */
ht_descriptor ht_rss_open(void);

/* Fills in the three sizes. False where there is no /proc. */
bool ht_rss_sample_now(ht_descriptor *source, ht_rss_sample *sample);

#endif
