/* The report as one self-contained HTML page, of at most 5 MB. */
#ifndef HT_OUTPUT_HTML_PAGE_H
#define HT_OUTPUT_HTML_PAGE_H

#include "tools/analysis/report.h"
#include "tools/input/trace.h"

/* Writes the page to `path`, or to standard output for "-". `report` is of the whole of `trace`,
 * which is read again for the policies, the timeline, the map of the simulated `heap` and the pinned pages.
 */
bool ht_page_write(const char *path, ht_trace *trace, const ht_report *report, const ht_heap_options *heap,
                   ht_error *error);

#endif
