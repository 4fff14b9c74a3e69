/* Keeps up with a trace that is still being written, and says at any time how its heap stands. */
#ifndef HT_ANALYSIS_MONITOR_H
#define HT_ANALYSIS_MONITOR_H

#include "tools/analysis/leaks/growth.h"
#include "tools/analysis/replay.h"
#include "tools/analysis/sites/tally.h"

enum { HT_TREND_LENGTH = 512 };

typedef struct {
    bool caught_up; /* with all that had been written */
    bool ended;     /* and nothing more will be */
    uint64_t elapsed_ms;
    uint64_t calls_per_second; /* since the sample before; once it has ended, over the whole run */
    uint64_t rss_bytes;        /* without the recorder's own memory; 0 if there is no sample */
    uint64_t peak_rss;
    ht_figures totals;
    ht_figure calls;
    ht_heap_figures figures; /* all 0 in a sampled trace, where no heap is simulated */
} ht_monitor_sample;

/* Read the members freely. */
typedef struct {
    ht_pass *pass;
    ht_replayer replayer;
    ht_tally *tally;
    ht_monitor_sample sample;        /* the last one taken */
    uint64_t trend[HT_TREND_LENGTH]; /* the live bytes of the last samples, oldest first */
    size_t trend_count;
    ht_growth growth;

    ht_leak_sorter sorter;
    uint64_t judged_until; /* the end of the span that was open when growth was last judged */
    uint64_t sampled_clock_ms;
    size_t rss_samples_passed;
} ht_monitor;

/* Starts a pass. Close the monitor also after a failure. */
bool ht_monitor_open(ht_monitor *monitor, ht_pass *pass, const ht_heap_options *heap, ht_error *error);
void ht_monitor_close(ht_monitor *monitor);

/* Reads what has been written, but for no more than some milliseconds. Sets the pass's `at_end` if that was
 * all. */
bool ht_monitor_read(ht_monitor *monitor, ht_error *error);

/* All has been read, and no more will be written. */
bool ht_monitor_ended(const ht_monitor *monitor);

/* Updates `sample`, `trend` and `growth`. `clock_ms` is the time by a steady clock. */
void ht_monitor_take_sample(ht_monitor *monitor, uint64_t clock_ms);

/* The sites that have something by this measure, ranked. This and the
 * next are as of the last event read. The caller releases them. */
ht_sites ht_monitor_sites(const ht_monitor *monitor, ht_measure measure);

/* The events among these figures, or in a sampled trace the calls that they stand for. */
ht_figure ht_monitor_calls(const ht_monitor *monitor, const ht_figures *figures);

/* Cuts the simulated heap into `count` equal parts, and stores the share of each that blocks take. Returns
 * the heap's size. O(live blocks). */
uint64_t ht_monitor_fill(const ht_monitor *monitor, double shares[], size_t count);

#endif
