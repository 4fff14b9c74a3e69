/* Prints the answer of `size`. */
#ifndef HT_OUTPUT_SIZING_H
#define HT_OUTPUT_SIZING_H

#include "tools/analysis/heaps/sizing.h"
#include "tools/output/json.h"

void ht_print_sizing(FILE *out, const ht_sizing *sizing);
void ht_json_sizing(ht_json *json, const ht_sizing *sizing, const ht_caveats *caveats);

#endif
