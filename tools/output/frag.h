/* Prints who pins the real heap's pages. */
#ifndef HT_OUTPUT_FRAG_H
#define HT_OUTPUT_FRAG_H

#include "tools/analysis/frag/frag.h"
#include "tools/output/stack.h"

/* `top` is how many sites to list; 0 lists all. `totals` are the whole trace's. */
void ht_print_frag(FILE *out, ht_namer *namer, const ht_frag *frag, const ht_totals *totals, size_t top);

/* As members of an open object. */
void ht_json_frag(ht_json *json, ht_namer *namer, const ht_frag *frag, size_t top);

#endif
