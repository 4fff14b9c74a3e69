/* What happens to requests under the queue's mutex. */
#ifndef HT_PRELOAD_SERVER_H
#define HT_PRELOAD_SERVER_H

#include "preload/recorder/recorder.h"

ht_queue_server ht_server_of(ht_recorder *recorder);

/* The caller of these holds the mutex. */

/* Stops the tracing, warns once, and returns false. */
bool ht_server_stop(ht_recorder *recorder, ht_stop cause);

/* Adds the heap's list to `text`. */
bool ht_server_print_heap(ht_recorder *recorder, ht_text *text);

#endif
