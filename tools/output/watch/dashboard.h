/* A monitor's heap on one screen. */
#ifndef HT_OUTPUT_WATCH_DASHBOARD_H
#define HT_OUTPUT_WATCH_DASHBOARD_H

#include "core/base/units.h"
#include "tools/analysis/monitor.h"
#include "tools/output/watch/screen.h"

/* What its sites can be sorted by. */
enum { HT_DASHBOARD_MEASURES = 3 };
extern const ht_measure ht_dashboard_measures[HT_DASHBOARD_MEASURES];

/* Prints the last sample to standard output. It takes fewer lines than `size` has, if that is at least 5,
 * and leaves out what matters least. */
void ht_print_dashboard(const ht_monitor *monitor, ht_measure sort, ht_screen_size size);

/* The line that names the keys, at the foot of the screen. */
void ht_print_dashboard_keys(ht_screen_size size);

/* A monitor's last sample as one line of standard output, for logs and other programs. */

void ht_print_watch_line(const ht_monitor *monitor);
void ht_print_watch_json(const ht_monitor *monitor);

/* "running", "exited" and so on. */
const char *ht_monitor_state_text(const ht_monitor *monitor);

/* "0:07.5", or "1:02:07" from an hour on. */
ht_label ht_clock_label(uint64_t ms);

/* malloc's peak as a share of the peak RSS; empty where that would mislead. */
ht_label ht_rss_share_label(const ht_monitor *monitor);

#endif
