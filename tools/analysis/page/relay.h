/* Runs an observer on another processor, while the pass reads on. */
#ifndef HT_ANALYSIS_PAGE_RELAY_H
#define HT_ANALYSIS_PAGE_RELAY_H

#include "tools/analysis/pass/pass.h"

typedef struct ht_relay ht_relay;

/* The observer lags behind the pass, so it must not look at the pass, its ledger, catalog or namer. With one
 * processor, or if no thread can be started, it is fed directly. */
ht_relay *ht_relay_start(ht_observer observer);

/* What to give the pass in its place. */
ht_observer ht_relay_observer(ht_relay *relay);

/* Waits until the observer has had every event, and releases the relay. */
void ht_relay_finish(ht_relay *relay);

#endif
