/* The report as one self-contained HTML page, of at most 5 MB. */
#ifndef HT_OUTPUT_HTML_PAGE_H
#define HT_OUTPUT_HTML_PAGE_H

#include "tools/analysis/report.h"
#include "tools/input/trace.h"

/* Writes the page to `path`, or to standard output for "-". `report` is of `trace`, which has been read to
 * its end and is read again for the timeline, the maps, the pinned pages and the policies. Those show
 * every event, even if the report passed over some. */
bool ht_page_write(const char *path, ht_trace *trace, const ht_report *report, const ht_heap_options *heap,
                   ht_error *error);

#endif
