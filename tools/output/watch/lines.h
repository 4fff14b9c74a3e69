/* A monitor's last sample as one line of standard output, for logs and other programs. */
#ifndef HT_OUTPUT_WATCH_LINES_H
#define HT_OUTPUT_WATCH_LINES_H

#include "core/base/units.h"
#include "tools/analysis/monitor.h"

void ht_print_watch_line(const ht_monitor *monitor);
void ht_print_watch_json(const ht_monitor *monitor);

/* "running", "exited" and so on. */
const char *ht_monitor_state_text(const ht_monitor *monitor);

/* "0:07.5", or "1:02:07" from an hour on. */
ht_label ht_clock_label(uint64_t ms);

/* malloc's peak as a share of the peak RSS; empty where that would mislead. */
ht_label ht_rss_share_label(const ht_monitor *monitor);

#endif
