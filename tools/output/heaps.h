/* Prints heaps side by side. */
#ifndef HT_OUTPUT_HEAPS_H
#define HT_OUTPUT_HEAPS_H

#include "tools/analysis/allocators/allocators.h"
#include "tools/analysis/heaps/parallel_replay.h"
#include "tools/output/json.h"

/* The JSON printers add members to an open object. */
void ht_print_policies(FILE *out, const char *name, const ht_policy_comparison *comparison);
/* How the policy that was asked for stands to the best. */
void ht_print_baseline(FILE *out, const ht_policy_comparison *comparison);
void ht_json_policies(ht_json *json, const ht_policy_comparison *comparison);

void ht_print_allocators(FILE *out, const ht_pass *pass, const ht_allocator_comparison *comparison);
void ht_json_allocators(ht_json *json, const ht_allocator_comparison *comparison);

/* Says that so many calls, if any, returned NULL to the program and are therefore in no figure. */
void ht_print_refused(FILE *out, uint64_t calls);

/* "Next: heaptrace COMMAND", the flags that describe the heap, and the input as ht_print_next takes it. */
void ht_print_heap_command(FILE *out, const char *command, const ht_heap_options *heap, const char *input);

#endif
