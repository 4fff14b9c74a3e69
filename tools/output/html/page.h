/* The report as one self-contained HTML page, of at most 5 MB. */
#ifndef HT_OUTPUT_HTML_PAGE_H
#define HT_OUTPUT_HTML_PAGE_H

#include <stdio.h>

#include "tools/analysis/page/page_data.h"

/* The listing says how the table of sites starts out. */
void ht_html_write(FILE *out, const ht_html_data *page, const ht_listing *listing);

#endif
