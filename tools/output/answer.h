/* What the answers of all commands have in common. */
#ifndef HT_OUTPUT_ANSWER_H
#define HT_OUTPUT_ANSWER_H

#include "tools/analysis/pass/pass.h"
#include "tools/output/json.h"

/* Opens the outermost object, with the members that say how far the answer can be trusted. */
void ht_json_answer(ht_json *json, const ht_pass *pass);

/* The member "caveats", for an answer that cannot start with it. `also` is NULL, or another trace's. */
void ht_json_caveats(ht_json *json, const ht_caveats *caveats, const ht_caveats *also);

void ht_print_caveats(FILE *out, const ht_caveats *caveats);

/* What was chosen, as a sentence with no full stop; empty for everything. The caller frees it. */
char *ht_selection_text(const ht_pass *pass);

/* That as a line, if it is not empty. */
void ht_print_selection(FILE *out, const ht_pass *pass);

/* "event 1,234", or with how the user gave it, "10s (event 1,234)". The caller frees it. */
char *ht_moment_text(const ht_moment *moment, uint64_t event);

/* "Next: heaptrace BEFORE INPUT AFTER", after an empty line. `input` is already quoted for a shell. `after`
 * starts with a space, or is empty. */
void ht_print_next(FILE *out, const char *before, const char *input, const char *after);

/* One line on the stripped modules whose sites have been shown, or NULL if there are none. The caller frees
 * it. */
char *ht_symbol_hints_text(const ht_namer *namer);

#endif
