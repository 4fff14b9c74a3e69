/* Prints what RSS is, and who pins the real heap's pages. */
#ifndef HT_OUTPUT_FRAG_H
#define HT_OUTPUT_FRAG_H

#include "tools/output/rss_parts.h"
#include "tools/output/stack.h"

/* `top` is how many sites to list; 0 lists all. */
void ht_print_frag(FILE *out, const ht_pass *pass, const ht_frag *frag, const ht_rss_parts *parts,
                   size_t top);

/* As members of an open object. */
void ht_json_frag(ht_json *json, ht_namer *namer, const ht_frag *frag, const ht_rss_parts *parts, size_t top);

#endif
