/* What the answers of all commands have in common. */
#ifndef HT_OUTPUT_ANSWER_H
#define HT_OUTPUT_ANSWER_H

#include "tools/analysis/pass/pass.h"
#include "tools/analysis/sites/wrappers.h"
#include "tools/output/json.h"

/* Opens the outermost object, with the members that say how far the answer can be trusted. */
void ht_json_answer(ht_json *json, const ht_pass *pass);

/* "Next: heaptrace BEFORE INPUT AFTER", after an empty line. `input` is already quoted for a shell. `after`
 * starts with a space, or is empty. */
void ht_print_next(FILE *out, const char *before, const char *input, const char *after);

/* How to look past them, if there are any. */
void ht_print_wrappers(FILE *out, const ht_wrappers *wrappers);

#endif
