#ifndef HT_OUTPUT_HTML_SUMMARY_H
#define HT_OUTPUT_HTML_SUMMARY_H

#include "tools/output/html/writer.h"

/* The members for the input, its totals, threads and sizes, and the policies. */
void ht_page_summary(ht_page_writer *writer);

#endif
