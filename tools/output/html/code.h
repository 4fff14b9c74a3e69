#ifndef HT_OUTPUT_HTML_CODE_H
#define HT_OUTPUT_HTML_CODE_H

#include "tools/output/html/writer.h"

/* The members that name code: the sites, those that pin pages, and the flame graph. */
void ht_page_code(ht_page_writer *writer);

#endif
