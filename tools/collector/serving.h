/* The loop of a client's thread: when to drain the ring, sample memory and wake the process. */
#ifndef HT_COLLECTOR_SERVING_H
#define HT_COLLECTOR_SERVING_H

#include "tools/collector/session.h"

/* Returns when the image is gone, or the attach is over, and its trace is complete. */
void ht_session_serve(ht_session *session);

#endif
