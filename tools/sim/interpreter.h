/* Runs a heap script. */
#ifndef HT_SIM_INTERPRETER_H
#define HT_SIM_INTERPRETER_H

#include <stdio.h>

#include "core/heap/options.h"
#include "core/heap/view.h"
#include "tools/input/text/lines.h"

/* What scripts and the memory server have in common. */
typedef struct {
    ht_heap_options heap;
    ht_view view;
    bool quiet;
    FILE *out;
} ht_sim_options;

/* Stops at the first bad line, naming it. With `prompt` it asks for each line on standard error, and says
 * there what is wrong with a bad one and goes on. */
bool ht_script_run(ht_lines *lines, const ht_sim_options *options, bool prompt, ht_error *error);

#endif
