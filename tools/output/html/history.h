#ifndef HT_OUTPUT_HTML_HISTORY_H
#define HT_OUTPUT_HTML_HISTORY_H

#include "tools/output/html/writer.h"

/* The members for the timeline and the heap maps. Whatever the limits, they take less than 4 MB. */
void ht_page_history(ht_page_writer *writer);

#endif
