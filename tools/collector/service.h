/* The collector's main thread: admits the processes of its run, and tells each one's thread when that has
 * ended. */
#ifndef HT_COLLECTOR_SERVICE_H
#define HT_COLLECTOR_SERVICE_H

#include "core/launch/run.h"

/* The launcher shuts its end of the link for writing when the program has ended. This byte answers it. */
enum { HT_SERVICE_ENDS = 'e', HT_SERVICE_GOES_ON = 'g' };

/* Takes over this process, whose signals are blocked. Returns once the launcher has asked or died, and the
 * last traced process has ended; for an attach, at either. */
void ht_service_run(const ht_run *run, int listener, int link);

#endif
