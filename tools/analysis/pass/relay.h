/* Runs an observer on another processor, while the pass reads on. */
#ifndef HT_PASS_RELAY_H
#define HT_PASS_RELAY_H

#include "tools/analysis/pass/pass.h"

typedef struct ht_relay ht_relay;

/* The observer lags behind the pass, so it must not look at the pass, its ledger, catalog or namer. With one
 * processor, or if no thread can be started, it is fed directly. `prefetch`, which may be NULL, is shown most
 * events a little before the observer gets them. */
ht_relay *ht_relay_start(ht_observer observer, void (*prefetch)(void *self, const ht_event *event));

/* What to give the pass in its place. */
ht_observer ht_relay_observer(ht_relay *relay);

/* Waits until the observer has had every event, and releases the relay. */
void ht_relay_finish(ht_relay *relay);

#endif
