/* A monitor's heap on one screen. */
#ifndef HT_OUTPUT_WATCH_DASHBOARD_H
#define HT_OUTPUT_WATCH_DASHBOARD_H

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

#endif
